"""The CSIM fidelity, as the one number that sets it apart from least squares."""


def mean_coupling(n: int, k1: float, k2: float, gamma: float) -> float:
    """Return the ``c`` for which the fidelity is ``(|r|^2 + c * sum(r)^2) / 2``.

    The fidelity of a residual ``r`` of ``n`` samples is
    ``((n - 1) * CSIM(r) + gamma * |r|^2) / (2 * (k2 + gamma))``. One sample has no
    variance to weigh against its mean, and gets plain least squares.
    """
    if n == 1:
        return 0.0
    return float((k1 * (n - 1) / n - k2) / (n * (k2 + gamma)))
