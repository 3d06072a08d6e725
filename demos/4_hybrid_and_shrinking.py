# %% [markdown]
# # Hybrid against shrinking, and what inertia does
#
# Both schemes project the start on half-spaces that contain every solution. Hybrid keeps two
# of them, and shrinking keeps them all. We measure the distance to the limit, which the
# default method gives us here to fifteen digits.

# %%
import matplotlib.pyplot as plt
import numpy as np

import hilbertfn as hf

H = hf.L2(0, 1)
problem = hf.Problem(H, [hf.Hyperplane(H, np.cos(k * H.t), 0.3 / k) for k in (1, 4, 7)])
x0 = np.sqrt(H.t)
limit = hf.solve(problem, x0).x

step = hf.Gradient(hf.Polyak(1.5))
methods = {
    f"{scheme.__name__}, inertia {theta}": scheme(step, inertia=theta)
    for scheme in (hf.Hybrid, hf.Shrinking)
    for theta in (0, 0.3, 3)
}

# %% [markdown]
# Memory matters far more than inertia. Inertia only moves the point at which the next cut is
# taken, so any bounded factor converges, but a factor need not help.

# %%
table = hf.compare(
    problem, methods, x0, 1e-8, error=lambda state: H.norm(state.x - limit), max_iter=1000
)
print(table)
table.plot().set_ylabel("distance to the limit")
plt.savefig("hybrid_and_shrinking.png")
