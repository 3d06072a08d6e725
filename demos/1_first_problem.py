# %% [markdown]
# # A first problem in L²
#
# Which function is nearest to $3e^t$, among those whose integral is at most 0.1 and whose
# antiderivative lies within 0.1 of $\sin 3t$?

# %%
import matplotlib.pyplot as plt
import numpy as np

import hilbertfn as hf

H = hf.L2(0, 1)
t = H.t
x0 = 3 * np.exp(t)
problem = hf.Problem(
    H,
    [
        hf.HalfSpace(H, 1, 0.1),  # <1, x> <= 0.1
        (hf.Volterra(H), hf.Ball(H, np.sin(3 * t), 0.1)),  # ||Vx - sin 3t|| <= 0.1
    ],
)

# %% [markdown]
# There is nothing to tune and no grid to choose. Every iterate is a function.

# %%
result = hf.solve(problem, x0)
print(result)
print("distance:", H.norm(result.x - x0), " x(0.5):", result.x(0.5))
result.plot()
plt.savefig("first_problem.png")

# %% [markdown]
# In a notebook, `result.animate()` plays the run. Here it goes to a file.

# %%
result.animate(frames=10, interval=500).save("first_problem.gif", dpi=60)
