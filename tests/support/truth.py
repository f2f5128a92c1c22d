"""The SIR curve by a route that shares no code with the package."""

import numpy as np
from scipy.integrate import solve_ivp


def true_curve(s, i, r, beta, gamma, times):
    """Rows of S, I, R from time 0, by SciPy's DOP853 on log S and log I at tolerance 1e-13."""
    n = s + i + r

    def derivative(t, y):
        s_share, i_share = np.exp(np.minimum(y[:2], 50))
        return [-beta * i_share, beta * s_share - gamma, gamma * i_share]

    solution = solve_ivp(
        derivative,
        (0, times[-1]),
        [np.log(s / n), np.log(i / n), 0],
        "DOP853",
        t_eval=times,
        rtol=1e-13,
        atol=[1e-13, 1e-13, 1e-16 * i / n],
        max_step=times[-1] / 200,  # its interpolation is poorer than its steps
    )
    assert solution.success
    log_s, log_i, recovered = solution.y
    return np.column_stack([n * np.exp(log_s), n * np.exp(log_i), r + n * recovered])
