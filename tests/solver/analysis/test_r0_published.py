"""R0 of published models, against their closed forms.

No paper was opened. "Opened" means that the equations were read in a public program, and
"recalled" that they were written from memory. The closed forms were recalled or worked out by
hand, except where one is said to be opened. The values are illustrative.
"""

from math import sqrt

import pytest

from sir_xl.udfs import SIR_NEXT_GENERATION
from tests.support.models import advice, table
from tests.support.results import assert_valid


def assert_r0(equations, values, r0, r_control=None):
    """Check both figures, with the equations in their order and in reverse."""
    expected = [r0, r0 if r_control is None else r_control]
    for lines in (equations, equations[::-1]):
        assert advice([[line] for line in lines], values) == []
        rows = SIR_NEXT_GENERATION([[line] for line in lines], values)
        assert_valid(rows)
        found = dict(rows)
        assert [found["r0"], found["r_control"]] == pytest.approx(expected, rel=1e-7)


def test_cholera_with_a_hyperinfectious_stage():
    """Hartley, Morris and Smith (2006). Opened, with R0, in lem-01001101/Hartley-SIR-Model."""
    model = [
        "force = 0.2*L/(1e6 + L) + 0.3*H/(2000 + H)",
        "dS/dt = mu*N - force*S - mu*S",
        "dI/dt = force*S - (0.2 + mu)*I",
        "dR/dt = 0.2*I - mu*R",
        "dH/dt = 10*I - 5*H",
        "dL/dt = 5*H - 0.03*L",
    ]
    values = table(S=999, I=1, R=0, H=0, L=0, N=1000, mu=0.001)
    assert_r0(model, values, 10 * 1000 / 0.201 * (0.3 / (2000 * 5) + 0.2 / (1e6 * 0.03)))


def test_carriers():
    """Keeling and Rohani (2008), program 2.7. Opened in part, in a Julia version."""
    model = [
        "dS/dt = mu - 0.2*S*(I + 0.1*C) - mu*S",
        "dI/dt = 0.2*S*(I + 0.1*C) - 0.05*I - mu*I",
        "dC/dt = 0.4*0.05*I - 0.002*C - mu*C",
    ]
    values = table(S=0.1, I=0.001, C=0.001, mu=0.001)
    assert_r0(model, values, 0.2 / 0.051 * (1 + 0.1 * 0.4 * 0.05 / 0.003))


def test_influenza_with_an_equation_for_the_living():
    """The SLIAR model. Opened in PyGOM's manual, as Influenza_SLIARN."""
    model = [
        "dS/dt = -S*beta*(I + 0.5*A)",
        "dL/dt = S*beta*(I + 0.5*A) - kappa*L",
        "dI/dt = p*kappa*L - alpha*I",
        "dA/dt = (1 - p)*kappa*L - eta*A",
        "dR/dt = f*alpha*I + eta*A",
        "dN/dt = -(1 - f)*alpha*I",
    ]
    rates = {"beta": 0.0005, "kappa": 0.5, "p": 0.6, "alpha": 0.25, "eta": 0.2, "f": 0.98}
    values = table(S=999, L=0, I=1, A=0, R=0, N=1000, **rates)
    assert_r0(model, values, 1000 * 0.0005 * (0.6 / 0.25 + 0.5 * 0.4 / 0.2))


def test_malaria_in_proportions():
    """Ross and Macdonald's model, recalled. Their figure is the square of this one."""
    model = ["dx/dt = m*a*b*y*(1 - x) - 0.02*x", "dy/dt = a*c*x*(1 - y) - 0.1*y"]
    values = table(x=0.01, y=0, m=10, a=0.3, b=0.5, c=0.4)
    assert_r0(model, values, sqrt(10 * 0.3**2 * 0.5 * 0.4 / (0.02 * 0.1)))


def test_dengue_with_an_aquatic_stage():
    """After Rodrigues, Monteiro and Torres's dengue models, recalled."""
    model = [
        "dSh/dt = mu*Nh - (0.3*Im/Nh + mu)*Sh",
        "dIh/dt = 0.3*Im/Nh*Sh - (0.25 + mu)*Ih",
        "dRh/dt = 0.25*Ih - mu*Rh",
        "dA/dt = 6*(1 - A/(3*Nh))*(Sm + Im) - (0.08 + 0.25)*A",
        "dSm/dt = 0.08*A - (0.2*Ih/Nh + 0.1)*Sm",
        "dIm/dt = 0.2*Ih/Nh*Sm - 0.1*Im",
    ]
    values = table(Sh=990, Ih=10, Rh=0, A=500, Sm=500, Im=0, Nh=1000, mu=0.001)
    offspring = 6 * 0.08 / (0.33 * 0.1)
    mosquitoes_per_person = 3 * (1 - 1 / offspring) * 0.08 / 0.1
    assert_r0(model, values, sqrt(0.3 * 0.2 * mosquitoes_per_person / (0.251 * 0.1)))


def test_tuberculosis_with_reinfection():
    """Feng, Castillo-Chavez and Capurro (2000), recalled. Reinfection is not in R0."""
    model = [
        "N = S + E + I + T",
        "dS/dt = 400 - beta*S*I/N - mu*S",
        "dE/dt = beta*S*I/N - 0.4*beta*E*I/N - (mu + k)*E + 0.9*beta*T*I/N",
        "dI/dt = 0.4*beta*E*I/N + k*E - (mu + 2 + 0.1)*I",
        "dT/dt = 2*I - 0.9*beta*T*I/N - mu*T",
    ]
    values = table(S=9000, E=500, I=50, T=100, beta=13, mu=0.02, k=0.005)
    assert_r0(model, values, 13 * 0.005 / (0.025 * 2.12))


def test_influenza_in_a_host_with_an_eclipse_phase():
    """Baccam and others (2006), recalled."""
    model = [
        "dT/dt = -beta*T*V",
        "dI1/dt = beta*T*V - 4*I1",
        "dI2/dt = 4*I1 - delta*I2",
        "dV/dt = p*I2 - c*V",
    ]
    values = table(T=4e8, I1=0, I2=0, V=0.1, beta=3e-5, delta=5, p=0.05, c=6)
    assert_r0(model, values, 3e-5 * 4e8 * 0.05 / (5 * 6))


def test_a_leaky_waning_vaccine_at_birth_and_later():
    """Arino, McCluskey and van den Driessche (2003), recalled."""
    model = [
        "dS/dt = (1 - 0.6)*d*N - d*S - beta*S*I/N - 0.05*S + 0.02*V + 0.03*R",
        "dI/dt = beta*S*I/N + 0.1*beta*V*I/N - (d + 0.09)*I",
        "dR/dt = 0.09*I - (d + 0.03)*R",
        "dV/dt = 0.6*d*N + 0.05*S - (d + 0.02)*V - 0.1*beta*V*I/N",
    ]
    values = table(S=990, I=10, R=0, V=0, N=1000, d=0.01, beta=0.4)
    left = (0.01 + 0.02 + 0.1 * 0.05 - 0.01 * 0.6 * 0.9) / (0.01 + 0.02 + 0.05)
    assert_r0(model, values, 0.4 / 0.1, r_control=0.4 / 0.1 * left)


def test_coinfection():
    """After Gao, Porco and Ruan (2016), recalled. R0 is the larger of the two diseases'."""
    model = [
        "f1 = 2*(I1 + I12)",
        "f2 = 1.5*(I2 + I12)",
        "dS/dt = mu - (f1 + f2)*S + g1*I1 + g2*I2 - mu*S",
        "dI1/dt = f1*S - f2*I1 + g2*I12 - (g1 + mu)*I1",
        "dI2/dt = f2*S - f1*I2 + g1*I12 - (g2 + mu)*I2",
        "dI12/dt = f2*I1 + f1*I2 - (g1 + g2 + mu)*I12",
    ]
    values = table(S=0.97, I1=0.01, I2=0.01, I12=0.01, mu=0.02, g1=1, g2=0.5)
    assert_r0(model, values, max(2 / 1.02, 1.5 / 0.52))


def test_two_cities_with_infection_during_travel():
    """Cui, Takeuchi and Saito (2006), recalled."""
    model = [
        "C1 = S1*I1/(S1 + I1)",
        "C2 = S2*I2/(S2 + I2)",
        "dS1/dt = 1 - 0.6*C1 - 0.2*S1 + 0.1*I1 - m*S1 + m*S2 - 0.5*m*C2",
        "dI1/dt = 0.6*C1 - (0.3 + 0.1 + m)*I1 + m*I2 + 0.5*m*C2",
        "dS2/dt = 1 - 0.6*C2 - 0.2*S2 + 0.1*I2 - m*S2 + m*S1 - 0.5*m*C1",
        "dI2/dt = 0.6*C2 - (0.3 + 0.1 + m)*I2 + m*I1 + 0.5*m*C1",
    ]
    assert_r0(model, table(S1=4, I1=1, S2=5, I2=0, m=0.4), (0.6 + 0.5 * 0.4) / (0.3 + 0.1))


def test_awareness_raised_by_cases():
    """Misra, Sharma and Shukla (2011), recalled. With no cases there are no campaigns."""
    model = [
        "dX/dt = 400 - beta*X*Y - 0.0002*X*M - d*X + 0.2*Y + 0.15*Xm",
        "dY/dt = beta*X*Y - (0.2 + 0.02 + d)*Y",
        "dXm/dt = 0.0002*X*M - d*Xm - 0.15*Xm",
        "dM/dt = 0.0005*Y - 0.06*M",
    ]
    values = table(X=9000, Y=10, Xm=100, M=5, beta=2e-5, d=0.01)
    assert_r0(model, values, 2e-5 * 400 / (0.01 * 0.23))


def test_ebola_caught_from_the_dead():
    """Weitz and Dushoff (2015), recalled."""
    model = [
        "dS/dt = -0.25*S*I/N - 0.2*S*D/N",
        "dE/dt = 0.25*S*I/N + 0.2*S*D/N - E/11",
        "dI/dt = E/11 - I/6",
        "dR/dt = (1 - f)*I/6",
        "dD/dt = f*I/6 - D/3",
    ]
    values = table(S=9999, E=0, I=1, R=0, D=0, N=10000, f=0.7)
    assert_r0(model, values, 0.25 * 6 + 0.7 * 0.2 * 3)
