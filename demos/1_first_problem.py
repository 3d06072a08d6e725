# %% [markdown]
# # A first problem in L²
#
# Which function is nearest to $3e^t$, among those whose integral is at most 0.1 and whose
# antiderivative lies within 0.1 of $\sin 3t$?
#
# $$\min \|x - 3e^t\| \quad \text{with} \quad \langle 1, x \rangle \le 0.1, \quad
# \|Vx - \sin 3t\| \le 0.1, \quad (Vx)(t) = \int_0^t x.$$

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
# There is nothing to tune and no grid to choose. The answer is a function.

# %%
result = hf.solve(problem, x0)
print(result)
print("distance:", H.norm(result.x - x0), " x(0.5):", result.x(0.5))
result.plot()
plt.savefig("first_problem.png")

# %% [markdown]
# A method from a paper takes many steps to the same answer. In a notebook, `run.animate()` plays
# them. Here they go to a file.

# %%
run = hf.solve(problem, x0, hf.Shrinking(hf.Gradient(hf.Polyak(1))), tol=1e-6)
run.animate(frames=12, interval=500).save("first_problem.gif", dpi=60)

# %% [markdown]
# ## What to notice
#
# The answer resembles $3 \cos 3t$, the derivative of $\sin 3t$, but is flatter. It uses all the
# room that the ball leaves, to stay nearer the start.
#
# ## Exercise
#
# Shrink the radius to 0.01, and watch the distance grow. Then ask for an integral of at most −5
# and add `hf.Box(H, -4, 4)`. What does `print(result)` say, and which constraints does it blame?
