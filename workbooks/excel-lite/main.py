"""sir-xl 1.0.0: epidemic models for xlwings Lite.

A sir-xl workbook has this already. To use the functions in a workbook of your own:

1. If Formulas > Name Manager lists SIR, which Boardflare's add-in leaves behind, delete that name
   and restart Excel. A LAMBDA with the name of a function stops all of Lite's functions.
2. Click xlwings Lite on the Home tab, and paste all of this over what is in main.py.
3. Add the lines numpy and scipy to requirements.txt, then choose Restart in Lite's menu.

If cells show #NAME? when you open the workbook, click xlwings Lite on the Home tab, and choose
Trust and Continue if it asks. Save the workbook then, so that Lite can start by itself next time.

`sir-xl templates` generates this file: first the functions, then the modules that they call.
"""

import importlib
import importlib.util
import sys

from xlwings import arg, func


@func
@arg('s_initial', doc='Susceptible people at the start: a count, or a fraction of the population.', ndim=2, err_to_str=True)
@arg('i_initial', doc='Infectious people at the start.', ndim=2, err_to_str=True)
@arg('r_initial', doc='Recovered or immune people at the start.', ndim=2, err_to_str=True)
@arg('beta', doc='Transmission rate per unit time. New infections are beta*S*I/N.', ndim=2, err_to_str=True)
@arg('gamma', doc='Recovery rate per unit time: 1 divided by the time that a case stays infectious.', ndim=2, err_to_str=True)
@arg('t_start', doc='Time at the start: a number or a date.', ndim=2, err_to_str=True)
@arg('t_end', doc='Time at the end, later than t_start.', ndim=2, err_to_str=True)
@arg('timesteps', doc='Number of evenly spaced rows, both ends included (default 10), or a range that lists the times.', ndim=2, err_to_str=True)
@arg('solve_ivp_method', doc='"RK45" (default), "RK23", "DOP853", "Radau", "BDF", "LSODA", or "PRECISE" for eight correct digits.', ndim=2, err_to_str=True)
@arg('tolerance', doc='Relative tolerance of each step (default 0.001). PRECISE does not use it.', ndim=2, err_to_str=True)
def SIR(s_initial, i_initial, r_initial, beta, gamma, t_start, t_end, timesteps=10, solve_ivp_method='RK45', tolerance=None):
    'Solves the SIR epidemic model and returns a table of t, S, I and R.'
    return _udfs.SIR(s_initial, i_initial, r_initial, beta, gamma, t_start, t_end, timesteps, solve_ivp_method, tolerance)


@func
@arg('s_initial', doc='Susceptible people at the start: a count, or a fraction of the population.', ndim=2, err_to_str=True)
@arg('i_initial', doc='Infectious people at the start.', ndim=2, err_to_str=True)
@arg('r_initial', doc='Recovered or immune people at the start.', ndim=2, err_to_str=True)
@arg('beta', doc='Transmission rate per unit time. New infections are beta*S*I/N.', ndim=2, err_to_str=True)
@arg('gamma', doc='Recovery rate per unit time: 1 divided by the time that a case stays infectious.', ndim=2, err_to_str=True)
@arg('t_start', doc='Time at the start: a number or a date.', ndim=2, err_to_str=True)
@arg('t_end', doc='Time at the end, later than t_start.', ndim=2, err_to_str=True)
@arg('dt', doc='Length of one step (default 0.1).', ndim=2, err_to_str=True)
@arg('every', doc='Show a row for every this many steps (default 1). The start and end always show.', ndim=2, err_to_str=True)
def SIR_EULER(s_initial, i_initial, r_initial, beta, gamma, t_start, t_end, dt=0.1, every=1):
    "Steps the SIR model with Euler's method and returns a table of t, S, I and R."
    return _udfs.SIR_EULER(s_initial, i_initial, r_initial, beta, gamma, t_start, t_end, dt, every)


@func
@arg('s_initial', doc='Susceptible people at the start: a count, or a fraction of the population.', ndim=2, err_to_str=True)
@arg('i_initial', doc='Infectious people at the start.', ndim=2, err_to_str=True)
@arg('r_initial', doc='Recovered or immune people at the start.', ndim=2, err_to_str=True)
@arg('beta', doc='Transmission rate per unit time. New infections are beta*S*I/N.', ndim=2, err_to_str=True)
@arg('gamma', doc='Recovery rate per unit time: 1 divided by the time that a case stays infectious.', ndim=2, err_to_str=True)
@arg('t_start', doc='Time at the start: a number or a date.', ndim=2, err_to_str=True)
@arg('t_end', doc='Time at the end, later than t_start.', ndim=2, err_to_str=True)
@arg('dt', doc='Length of one step (default 0.1).', ndim=2, err_to_str=True)
@arg('every', doc='Show a row for every this many steps (default 1). The start and end always show.', ndim=2, err_to_str=True)
def SIR_RK4(s_initial, i_initial, r_initial, beta, gamma, t_start, t_end, dt=0.1, every=1):
    'Steps the SIR model with the classical Runge-Kutta method and returns t, S, I and R.'
    return _udfs.SIR_RK4(s_initial, i_initial, r_initial, beta, gamma, t_start, t_end, dt, every)


@func
@arg('beta', doc='Transmission rate per unit time. New infections are beta*S*I/N.', ndim=2, err_to_str=True)
@arg('gamma', doc='Recovery rate per unit time: 1 divided by the time that a case stays infectious.', ndim=2, err_to_str=True)
@arg('s_initial', doc='Susceptible people at the start: a count, or a fraction of the population.', ndim=2, err_to_str=True)
@arg('i_initial', doc='Infectious people at the start.', ndim=2, err_to_str=True)
@arg('r_initial', doc='Recovered or immune people at the start.', ndim=2, err_to_str=True)
@arg('t_start', doc='Time at the start: a number or a date.', ndim=2, err_to_str=True)
@arg('t_end', doc='Time at the end, later than t_start.', ndim=2, err_to_str=True)
@arg('timesteps', doc='Number of evenly spaced rows, both ends included (default 10), or a range that lists the times.', ndim=2, err_to_str=True)
def SIR_R0(beta, gamma, s_initial=None, i_initial=None, r_initial=None, t_start=None, t_end=None, timesteps=10):
    'Returns the basic reproduction number R0 = beta / gamma or, given an outbreak as well, a table of t, S, I, R and the effective reproduction number Rt.'
    return _udfs.SIR_R0(beta, gamma, s_initial, i_initial, r_initial, t_start, t_end, timesteps)


@func
@arg('s_initial', doc='Susceptible people at the start: a count, or a fraction of the population.', ndim=2, err_to_str=True)
@arg('i_initial', doc='Infectious people at the start.', ndim=2, err_to_str=True)
@arg('r_initial', doc='Recovered or immune people at the start.', ndim=2, err_to_str=True)
@arg('beta', doc='Transmission rate per unit time. New infections are beta*S*I/N.', ndim=2, err_to_str=True)
@arg('gamma', doc='Recovery rate per unit time: 1 divided by the time that a case stays infectious.', ndim=2, err_to_str=True)
@arg('metric', doc='One result, such as "peak_time" or "attack_rate". With it, the other arguments may be ranges: a row of beta and a column of gamma give a grid.', ndim=2, err_to_str=True)
def SIR_SUMMARY(s_initial, i_initial, r_initial, beta, gamma, metric=None):
    "Returns an outbreak's thresholds, peak and final size, or one of them over a grid."
    return _udfs.SIR_SUMMARY(s_initial, i_initial, r_initial, beta, gamma, metric)


@func
@arg('s_initial', doc='Susceptible people at the start: a count, or a fraction of the population.', ndim=2, err_to_str=True)
@arg('i_initial', doc='Infectious people at the start.', ndim=2, err_to_str=True)
@arg('r_initial', doc='Recovered or immune people at the start.', ndim=2, err_to_str=True)
@arg('beta', doc='Transmission rate per unit time. New infections are beta*S*I/N.', ndim=2, err_to_str=True)
@arg('gamma', doc='Recovery rate per unit time: 1 divided by the time that a case stays infectious.', ndim=2, err_to_str=True)
@arg('t_start', doc='Time at the start: a number or a date.', ndim=2, err_to_str=True)
@arg('t_end', doc='Time at the end, later than t_start.', ndim=2, err_to_str=True)
@arg('dt', doc='The first and longest step to try.', ndim=2, err_to_str=True)
@arg('halvings', doc='Times to halve it (default 5).', ndim=2, err_to_str=True)
def SIR_STEP_CHECK(s_initial, i_initial, r_initial, beta, gamma, t_start, t_end, dt, halvings=5):
    'Halves the step again and again, and returns the error and order of Euler and RK4.'
    return _udfs.SIR_STEP_CHECK(s_initial, i_initial, r_initial, beta, gamma, t_start, t_end, dt, halvings)


@func
@arg('model', doc='A preset such as "SEIR" (SIR_FLOWS("all") lists them), equations such as dI/dt = beta*S*I/N - gamma*I, or a range of from, to, rate and, if wanted, count as.', ndim=2, err_to_str=True)
@arg('values', doc='A range of name, value, with every initial value and parameter. A value may be a formula such as R0*gamma.', ndim=2, err_to_str=True)
@arg('t_start', doc='Time at the start: a number or a date.', ndim=2, err_to_str=True)
@arg('t_end', doc='Time at the end, later than t_start.', ndim=2, err_to_str=True)
@arg('timesteps', doc='Number of evenly spaced rows, both ends included (default 10), or a range that lists the times.', ndim=2, err_to_str=True)
@arg('method', doc='"PRECISE" (default), "RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA", or "EULER" or "RK4" with dt.', ndim=2, err_to_str=True)
@arg('dt', doc='Length of one step, for EULER and RK4. The output times must be on steps.', ndim=2, err_to_str=True)
@arg('changes', doc='A range of time, name, value. At that time, each row sets a parameter or the number in a compartment.', ndim=2, err_to_str=True)
def SIR_MODEL(model, values, t_start, t_end, timesteps=10, method='PRECISE', dt=None, changes=None):
    'Solves a preset model, or your own equations or flows, and returns its curves.'
    return _udfs.SIR_MODEL(model, values, t_start, t_end, timesteps, method, dt, changes)


@func
@arg('model', doc='A preset such as "SEIR" (SIR_FLOWS("all") lists them), equations such as dI/dt = beta*S*I/N - gamma*I, or a range of from, to, rate and, if wanted, count as.', ndim=2, err_to_str=True)
@arg('values', doc='A range of name, value, with every initial value and parameter. A value may be a formula such as R0*gamma.', ndim=2, err_to_str=True)
@arg('changes', doc='A range of time, name, value. At that time, each row sets a parameter or the number in a compartment.', ndim=2, err_to_str=True)
def SIR_EXPLAIN(model, values, changes=None):
    'Shows how a model was read, as equations, with a note on anything that looks like a slip.'
    return _udfs.SIR_EXPLAIN(model, values, changes)


@func
@arg('name', doc='A preset such as "SEIR", or "all" to list them. Left out, it lists the first twelve. With values, it may be any model.', ndim=2, err_to_str=True)
@arg('values', doc="The model's values, to show the flows that were read from it.", ndim=2, err_to_str=True)
def SIR_FLOWS(name=None, values=None):
    'Returns the table of flows of a preset or of your own model, or else lists the presets.'
    return _udfs.SIR_FLOWS(name, values)


@func
@arg('model', doc='A preset such as "SEIR" (SIR_FLOWS("all") lists them), equations such as dI/dt = beta*S*I/N - gamma*I, or a range of from, to, rate and, if wanted, count as.', ndim=2, err_to_str=True)
@arg('values', doc='A range of name, value, with every initial value and parameter. A value may be a formula such as R0*gamma.', ndim=2, err_to_str=True)
@arg('t_start', doc='Time at the start: a number or a date.', ndim=2, err_to_str=True)
@arg('t_end', doc='Time at the end, later than t_start.', ndim=2, err_to_str=True)
@arg('metric', doc='One result, such as "r0", "peak I" or "I at 30", or a formula such as "final Cases/N". Leave it out for all.', ndim=2, err_to_str=True)
@arg('changes', doc='A range of time, name, value. At that time, each row sets a parameter or the number in a compartment.', ndim=2, err_to_str=True)
def SIR_MODEL_SUMMARY(model, values, t_start, t_end, metric=None, changes=None):
    "Returns any model's R0, growth rate, peaks, final values and equilibrium, or one of them."
    return _udfs.SIR_MODEL_SUMMARY(model, values, t_start, t_end, metric, changes)


@func
@arg('model', doc='A preset such as "SEIR" (SIR_FLOWS("all") lists them), equations such as dI/dt = beta*S*I/N - gamma*I, or a range of from, to, rate and, if wanted, count as.', ndim=2, err_to_str=True)
@arg('values', doc='A range of name, value, with every initial value and parameter. A value may be a formula such as R0*gamma.', ndim=2, err_to_str=True)
@arg('t_start', doc='Time at the start: a number or a date.', ndim=2, err_to_str=True)
@arg('t_end', doc='Time at the end, later than t_start.', ndim=2, err_to_str=True)
@arg('metric', doc='A metric of SIR_MODEL_SUMMARY, such as "r0", "peak I" or "I at 30", or a formula of metrics and values, such as "final Cases/N".', ndim=2, err_to_str=True)
@arg('name', doc='The parameter or initial value to vary.', ndim=2, err_to_str=True)
@arg('tries', doc='A range of values for it. The result has the same shape.', ndim=2, err_to_str=True)
@arg('name_2', doc='A second name to vary.', ndim=2, err_to_str=True)
@arg('tries_2', doc='Its values. A row by a column gives a grid, and two columns give pairs.', ndim=2, err_to_str=True)
@arg('changes', doc='A range of time, name, value. At that time, each row sets a parameter or the number in a compartment.', ndim=2, err_to_str=True)
def SIR_SWEEP(model, values, t_start, t_end, metric, name, tries, name_2=None, tries_2=None, changes=None):
    'Returns one metric of any model for each of many values of one name, or of two.'
    return _udfs.SIR_SWEEP(model, values, t_start, t_end, metric, name, tries, name_2, tries_2, changes)


@func
@arg('model', doc='A preset such as "SEIR" (SIR_FLOWS("all") lists them), equations such as dI/dt = beta*S*I/N - gamma*I, or a range of from, to, rate and, if wanted, count as.', ndim=2, err_to_str=True)
@arg('values', doc='A range of name, value, with every initial value and parameter. A value may be a formula such as R0*gamma.', ndim=2, err_to_str=True)
@arg('t_start', doc='Time at the start: a number or a date.', ndim=2, err_to_str=True)
@arg('t_end', doc='Time at the end, later than t_start.', ndim=2, err_to_str=True)
@arg('timesteps', doc='Number of evenly spaced rows, both ends included (default 10), or a range that lists the times.', ndim=2, err_to_str=True)
@arg('runs', doc='How many outbreaks to simulate (default 1).', ndim=2, err_to_str=True)
@arg('seed', doc='A whole number (default 1). The same seed gives the same runs; change it for others.', ndim=2, err_to_str=True)
@arg('show', doc='"mean" (default) of every column, "runs" or "bands" of one column, or "final" for each run\'s last values.', ndim=2, err_to_str=True)
@arg('column', doc='The column that "runs" and "bands" show (default I, or else the first).', ndim=2, err_to_str=True)
@arg('dt', doc='For a large population, the length of steps in which many people move at once. Left out, every event is followed exactly.', ndim=2, err_to_str=True)
@arg('changes', doc='A range of time, name, value. At that time, each row sets a parameter or the number in a compartment.', ndim=2, err_to_str=True)
def SIR_STOCHASTIC(model, values, t_start, t_end, timesteps=10, runs=1, seed=1, show='mean', column=None, dt=None, changes=None):
    'Runs any model in whole people, by chance, and returns the mean, the runs or their spread.'
    return _udfs.SIR_STOCHASTIC(model, values, t_start, t_end, timesteps, runs, seed, show, column, dt, changes)


@func
@arg('times', doc='A column or row of times or dates, in any order. A header is fine.', ndim=2, err_to_str=True)
@arg('observed', doc='The count at each time. A blank, #N/A, NA or a dash is missing, not zero.', ndim=2, err_to_str=True)
@arg('s_initial', doc='Susceptible people at the start: a count, or a fraction of the population.', ndim=2, err_to_str=True)
@arg('i_initial', doc='Infectious people at the start.', ndim=2, err_to_str=True)
@arg('r_initial', doc='Recovered or immune people at the start.', ndim=2, err_to_str=True)
@arg('t_start', doc='The time or date at which the initial values hold (default: the first time).', ndim=2, err_to_str=True)
@arg('observes', doc='What was counted: "I", "S", "R", "Cases" (cumulative), "new Cases" (since the previous time), "new R", or a formula such as "0.25*I". By default, what a selected header says, or else "I".', ndim=2, err_to_str=True)
@arg('loss', doc='"least_squares" (default) for noise of one size, "negative_binomial" for real counts of cases, or "poisson" for counts with no more than chance spread.', ndim=2, err_to_str=True)
@arg('curve', doc='For the fitted curve and its 95% band in place of the estimates: a number of rows, or a range of times, which may run past the data.', ndim=2, err_to_str=True)
def SIR_FIT(times, observed, s_initial, i_initial, r_initial, t_start=None, observes=None, loss='least_squares', curve=None):
    'Estimates beta, gamma and R0 from outbreak data, with standard errors and 95% intervals.'
    return _udfs.SIR_FIT(times, observed, s_initial, i_initial, r_initial, t_start, observes, loss, curve)


@func
@arg('model', doc='A preset such as "SEIR" (SIR_FLOWS("all") lists them), equations such as dI/dt = beta*S*I/N - gamma*I, or a range of from, to, rate and, if wanted, count as.', ndim=2, err_to_str=True)
@arg('values', doc='A range of name, value, with every initial value and parameter. A value may be a formula such as R0*gamma.', ndim=2, err_to_str=True)
@arg('data', doc='A range with a header row: time first, then columns named for what they count, such as "I", "new Cases" or "p*new Cases".', ndim=2, err_to_str=True)
@arg('fit', doc='The names in values to estimate, as a range or as "beta, gamma". Their entries in values are starting guesses.', ndim=2, err_to_str=True)
@arg('t_start', doc='The time or date at which the initial values hold (default: the first time).', ndim=2, err_to_str=True)
@arg('loss', doc='"least_squares" (default) for noise of one size, "negative_binomial" for real counts of cases, or "poisson" for counts with no more than chance spread.', ndim=2, err_to_str=True)
@arg('changes', doc='A range of time, name, value. At that time, each row sets a parameter or the number in a compartment.', ndim=2, err_to_str=True)
@arg('curve', doc='For the fitted curve and its 95% band in place of the estimates: a number of rows, or a range of times, which may run past the data.', ndim=2, err_to_str=True)
def SIR_MODEL_FIT(model, values, data, fit, t_start=None, loss='least_squares', changes=None, curve=None):
    "Estimates any model's parameters or initial values from data, with 95% intervals."
    return _udfs.SIR_MODEL_FIT(model, values, data, fit, t_start, loss, changes, curve)


@func
@arg('model', doc='A preset such as "SEIR" (SIR_FLOWS("all") lists them), equations such as dI/dt = beta*S*I/N - gamma*I, or a range of from, to, rate and, if wanted, count as.', ndim=2, err_to_str=True)
@arg('values', doc='A range of name, value, with every initial value and parameter. A value may be a formula such as R0*gamma.', ndim=2, err_to_str=True)
@arg('show', doc='A matrix at the disease-free state: "F" (new infections), "V" (all other moves) or "K" (F times the inverse of V). Leave it out for r0 and its working.', ndim=2, err_to_str=True)
@arg('t_start', doc='The time or date at which to take rates that move with time (default 0).', ndim=2, err_to_str=True)
def SIR_NEXT_GENERATION(model, values, show=None, t_start=0):
    "Returns any model's R0 with its working: the disease-free state, or the matrix F, V or K."
    return _udfs.SIR_NEXT_GENERATION(model, values, show, t_start)


@func
@arg('times', doc='A column or row of times, dates or weeks, in any order. A header is fine.', ndim=2, err_to_str=True)
@arg('counts', doc='The count at each time. A blank, #N/A, NA or a dash is missing, not zero. Left out, each row of times is one case.', ndim=2, err_to_str=True)
@arg('every', doc="The length of an interval, such as 7 to make weeks of days. By default the data's own, or 1 for a list of cases.", ndim=2, err_to_str=True)
@arg('kind', doc='What the counts are: "new" cases (the default), or a running "total".', ndim=2, err_to_str=True)
def SIR_COUNTS(times, counts=None, every=None, kind=None):
    'Turns a list of cases, counts or running totals into new cases per day, week or interval.'
    return _udfs.SIR_COUNTS(times, counts, every, kind)


@func
@arg('times', doc='A column or row of evenly spaced times or dates, in any order. A header is fine.', ndim=2, err_to_str=True)
@arg('counts', doc='The new cases at each time, not a running total. A blank, #N/A, NA or a dash is missing, not zero.', ndim=2, err_to_str=True)
@arg('generation_time', doc='The mean time from one infection to those that it causes, in the unit of the times (days, for dates).', ndim=2, err_to_str=True)
@arg('generation_sd', doc='Its standard deviation. Left out, it equals the mean, as in SIR; 0 is a fixed time.', ndim=2, err_to_str=True)
def SIR_GROWTH(times, counts, generation_time=None, generation_sd=None):
    'Estimates the growth rate, the doubling or halving time and R from counts of new cases.'
    return _udfs.SIR_GROWTH(times, counts, generation_time, generation_sd)


@func
@arg('times', doc='A column or row of evenly spaced times or dates, in any order. A header is fine.', ndim=2, err_to_str=True)
@arg('counts', doc='The new cases at each time, not a running total. A blank, #N/A, NA or a dash is missing, not zero.', ndim=2, err_to_str=True)
@arg('generation_time', doc='The mean time from one infection to those that it causes, in the unit of the times (days, for dates).', ndim=2, err_to_str=True)
@arg('generation_sd', doc='Its standard deviation. Left out, it equals the mean, as in SIR; 0 is a fixed time.', ndim=2, err_to_str=True)
@arg('window', doc='How many rows each estimate is made over, ending at its own (default 7).', ndim=2, err_to_str=True)
def SIR_RT(times, counts, generation_time, generation_sd=None, window=7):
    'Estimates the reproduction number at each time, with a 95% interval, from new cases.'
    return _udfs.SIR_RT(times, counts, generation_time, generation_sd, window)


@func
@arg('model', doc='A preset such as "SEIR" (SIR_FLOWS("all") lists them), equations such as dI/dt = beta*S*I/N - gamma*I, or a range of from, to, rate and, if wanted, count as.', ndim=2, err_to_str=True)
@arg('values', doc='A range of name, value, with every initial value and parameter. A value may be a formula such as R0*gamma.', ndim=2, err_to_str=True)
@arg('t_start', doc='Time at the start: a number or a date.', ndim=2, err_to_str=True)
@arg('t_end', doc='Time at the end, later than t_start.', ndim=2, err_to_str=True)
@arg('metric', doc='A metric of SIR_MODEL_SUMMARY, such as "r0", "peak I" or "I at 30", or a formula of metrics and values, such as "final Cases/N".', ndim=2, err_to_str=True)
@arg('show', doc='"elasticity" (default): the % change in the metric for a 1% rise in each value. "prcc": rank correlations over the ranges in the columns min and max of values. "samples": the points behind those.', ndim=2, err_to_str=True)
@arg('names', doc='The values to vary, as a range or as "beta, gamma". By default, every parameter that is a number or, for prcc, every value with a min and a max.', ndim=2, err_to_str=True)
@arg('samples', doc='The number of points, for prcc and samples (default 1000).', ndim=2, err_to_str=True)
@arg('seed', doc='A whole number that fixes those points (default 1).', ndim=2, err_to_str=True)
@arg('changes', doc='A range of time, name, value. At that time, each row sets a parameter or the number in a compartment.', ndim=2, err_to_str=True)
def SIR_SENSITIVITY(model, values, t_start, t_end, metric, show='elasticity', names=None, samples=1000, seed=1, changes=None):
    'Returns how much each value matters to a metric: sensitivity indices, or PRCC.'
    return _udfs.SIR_SENSITIVITY(model, values, t_start, t_end, metric, show, names, samples, seed, changes)


_SOURCES = {
'sir_xl_bundle': '''"""Epidemic models as spreadsheet functions.

The public modules are `sir_xl.udfs` (the worksheet functions) and `sir_xl.solver`.
"""

__version__ = "1.0.0"
''',

'sir_xl_bundle.cells': '''"""Cell values in; rows or an error string out."""
''',

'sir_xl_bundle.cells.arguments': '''"""Groups of arguments that several functions share."""

import re
from collections.abc import Callable
from typing import Any

from sir_xl_bundle.cells.tables import time_column
from sir_xl_bundle.cells.values import ranges, scalars
from sir_xl_bundle.cells.values.kinds import is_blank, is_zero
from sir_xl_bundle.solver import InvalidInput, Outbreak, Table
from sir_xl_bundle.solver.times import BadOutputTime, Timesteps


def state(s_initial: Any, i_initial: Any, r_initial: Any) -> tuple[float, float, float]:
    return (
        scalars.people("s_initial", s_initial),
        scalars.people("i_initial", i_initial),
        scalars.people("r_initial", r_initial),
    )


def outbreak(s_initial: Any, i_initial: Any, r_initial: Any, beta: Any, gamma: Any) -> Outbreak:
    people = state(s_initial, i_initial, r_initial)
    return Outbreak(*people, scalars.rate("beta", beta), scalars.rate("gamma", gamma))


def span(t_start: Any, t_end: Any) -> tuple[float, float]:
    return scalars.time("t_start", t_start), scalars.time("t_end", t_end)


def steps(t_start: Any, t_end: Any, dt: Any, every: Any) -> tuple[float, float, float, float]:
    return *span(t_start, t_end), scalars.rate("dt", dt), scalars.number("every", every)


def at_times(timesteps: Any, solve: Callable[[Timesteps], Table]) -> Table:
    """Solves at `timesteps`: a number of rows, or a range that lists the times."""
    if isinstance(timesteps, int | float) or ranges.is_single(ranges.grid(timesteps)):
        return solve(scalars.number("timesteps", timesteps))
    cells, places = listed("timesteps", timesteps)
    try:
        return solve(time_column.times(cells, places))
    except BadOutputTime as bad:
        raise InvalidInput(f"{places[bad.index]} {bad.complaint}") from None


def listed(name: str, value: Any) -> tuple[list[Any], list[str]]:
    """The filled cells of a list of times, without its header, and where each is."""
    line = ranges.line(name, value)
    rows = ranges.without_padding([[cell] for cell in line.cells])
    filled = [index for index, (cell,) in enumerate(rows) if not is_blank(cell)]
    if (
        filled
        and scalars.is_heading(first := line.cells[filled[0]])
        and not time_column.is_time(first)
    ):
        del filled[0]
    return [line.cells[index] for index in filled], [line.place(name, index) for index in filled]


def all_or_none(**cells: Any) -> bool:
    """Whether a group of optional arguments is given. Giving only some of it is an error."""
    missing = [name for name, cell in cells.items() if cell is None]
    if missing and len(missing) < len(cells):
        for name, cell in cells.items():
            if cell is not None:
                scalars.time(name, cell)  # a cell's own fault is the more useful message
        raise InvalidInput(
            f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing. "
            f"Give all {len(cells)} of the outbreak's values for a table, or none for R0 alone."
        )
    return not missing


def names(argument: str, value: Any) -> list[tuple[str, str]]:
    """Names in a range, or in one text; each with the place that lists it."""
    cells = ranges.without_blank_edges(ranges.grid(value))
    found = []
    for number, row in enumerate(cells, 1):
        place = f"{argument} row {number}" if len(cells) > 1 else argument
        for cell in row:
            if not (is_blank(cell) or is_zero(cell)):
                text = scalars.text(place, cell, 'names such as "beta, gamma"')
                found += [(name, place) for name in re.findall(r"[^\\s,;]+", text)]
    return found
''',

'sir_xl_bundle.cells.declaration': '''"""The decorator that makes a function a worksheet function, and what it records."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import xlwings as xw

from sir_xl_bundle.cells.results.spill import error_text
from sir_xl_bundle.cells.values.ranges import is_omitted

CATEGORY = "Epidemic models"

_Function = TypeVar("_Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    optional: bool
    default: Any


@dataclass(frozen=True)
class Declaration:
    """All that a host, the command line or the manual needs to know about a function."""

    name: str
    help: str
    arguments: tuple[Argument, ...]
    notes: str
    examples: tuple[str, ...]
    call: Callable[..., Any]


def worksheet_function(
    *, arguments: dict[str, str], notes: str, examples: tuple[str, ...]
) -> Callable[[_Function], _Function]:
    """Registers a function with xlwings, gives blanks their defaults and errors their text.

    The docstring and `arguments` are the help that a spreadsheet shows, 255 characters each at
    most; `notes` and `examples` go into the function reference. Annotate the function with
    `Any` only, because xlwings takes type hints for converters.
    """

    def declare(function: _Function) -> _Function:
        declared = tuple(
            Argument(name, arguments[name], optional, parameter.default if optional else None)
            for name, parameter in inspect.signature(function).parameters.items()
            for optional in [parameter.default is not parameter.empty]
        )
        guarded = _guard(function, declared)
        guarded.__doc__ = " ".join((function.__doc__ or "").split())
        for argument in declared:
            # Without these options a row looks like a column, and #N/A like a blank.
            xw.arg(argument.name, doc=argument.help, ndim=2, err_to_str=True)(guarded)
        xw.func(category=CATEGORY)(guarded)  # last, since xw.arg resets the category
        vars(guarded)["declaration"] = Declaration(
            function.__name__, guarded.__doc__, declared, inspect.cleandoc(notes), examples, guarded
        )
        return cast(_Function, guarded)

    return declare


def _guard(function: Callable[..., Any], declared: tuple[Argument, ...]) -> Callable[..., Any]:
    @functools.wraps(function)
    def guarded(*given: Any, **named: Any) -> Any:
        values = [*given, *(named.pop(argument.name, None) for argument in declared[len(given) :])]
        if named or len(values) > len(declared):
            names = ", ".join(argument.name for argument in declared)
            raise TypeError(f"{function.__name__} takes each of {names} once, and nothing else")
        try:
            for position, argument in enumerate(declared):
                if argument.optional and is_omitted(values[position]):
                    values[position] = argument.default
            return function(*values)
        except Exception as error:  # a cell can show text, but not a traceback
            return error_text(error)

    return guarded
''',

'sir_xl_bundle.cells.models': '''"""A model from its cells, and the tables that describe one."""

from collections.abc import Sequence
from typing import Any

from sir_xl_bundle import solver
from sir_xl_bundle.cells.results import spill
from sir_xl_bundle.cells.results.spill import Rows
from sir_xl_bundle.cells.tables import change_table, equation_table, flow_table, value_table
from sir_xl_bundle.cells.tables.known_names import KnownNames
from sir_xl_bundle.cells.values import ranges, scalars
from sir_xl_bundle.solver import Change, Flow, InvalidInput, Model
from sir_xl_bundle.solver.cache import CACHE
from sir_xl_bundle.solver.model.flows_as_read import flows_as_read
from sir_xl_bundle.solver.model.presets import FIRST_PRESETS, PRESETS, preset_name
from sir_xl_bundle.solver.model.reading import is_preset


def model(typed: Any, values: Any, changes: Any) -> tuple[Model, list[Change]]:
    inputs = typed, values, changes is not None
    built = CACHE.get("model", inputs, lambda: _model(*inputs))
    if changes is None:
        return built, []
    timed = CACHE.get("changes", (inputs, changes), lambda: change_table.changes(changes, built))
    return built, list(timed)


def _model(typed: Any, values: Any, has_changes: bool) -> Model:
    cells = ranges.without_blank_edges(ranges.grid(typed))
    wanted = 'a preset such as "SIR", or a range of equations or flows'
    if ranges.is_single(cells) and is_preset(text := scalars.text("model", cells, wanted)):
        return Model(text, value_table.values(values))
    if equation_table.holds_equations(typed):
        return Model(equation_table.lines(cells, has_changes), value_table.values(values))
    entries = value_table.values(values)
    return Model(flow_table.flows(typed, KnownNames.of(entries)), entries)


def explanation(built: Model, changes: list[Change]) -> Rows:
    rows = [list(map(spill.fit_to_cell, row)) for row in solver.explain(built, changes)]
    return [["item", "reading"], *rows]


def preset_flows(name: Any) -> Rows:
    cells = ranges.without_blank_edges(ranges.grid(name))
    typed = (
        scalars.text("name", cells, 'a preset such as "SIR"') if ranges.is_single(cells) else "="
    )
    if not is_preset(typed):
        raise InvalidInput("values is blank. For a model of your own, select its values as well.")
    if typed.casefold() == "all":
        return preset_list(len(PRESETS))
    return _flow_rows(PRESETS[preset_name("name", typed)].flows)


def flows_of(typed: Any, values: Any) -> Rows:
    if ranges.is_single(cells := ranges.without_blank_edges(ranges.grid(typed))):
        scalars.text("name", cells, "a preset, or a range of equations or flows")
    built, _ = model(typed, values, None)
    return _flow_rows(flows_as_read(built.reading_with(())))


def _flow_rows(flows: Sequence[Flow]) -> Rows:
    rows = [[flow.source, flow.target, flow.rate, flow.counter] for flow in flows]
    return [["from", "to", "rate", "count as"], *rows]


def preset_list(count: int = FIRST_PRESETS) -> Rows:
    rows = [
        [name, preset.description, ", ".join(preset.compartments + preset.parameters)]
        for name, preset in PRESETS.items()
    ]
    return [["preset", "description", "values"], *rows[:count]]
''',

'sir_xl_bundle.cells.results': '''"""The rows that go back to the sheet."""
''',

'sir_xl_bundle.cells.results.analysis': '''"""The cells of SIR_MODEL_SUMMARY, SIR_NEXT_GENERATION and SIR_SWEEP."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sir_xl_bundle.cells.results import spill
from sir_xl_bundle.cells.results.spill import Rows
from sir_xl_bundle.cells.values import ranges, scalars
from sir_xl_bundle.solver import InvalidInput, NextGeneration
from sir_xl_bundle.solver.limits import MAX_POINTS
from sir_xl_bundle.solver.model.explanation import NO_R0

A_METRIC = 'a metric such as "r0" or "peak I"'
A_NAME = 'a name from values, such as "beta"'
MATRICES = ("F", "V", "K")


def summary(found: Mapping[str, float | str]) -> Rows:
    return [["metric", "value"], *([name, shown(value)] for name, value in found.items())]


def working(found: NextGeneration) -> Rows:
    rows: list[tuple[str, float | str]] = [
        ("r0", found.r0),
        ("r_control", found.r_control),
        ("infected", ", ".join(found.infected) or "n/a"),
        ("protected", ", ".join(found.protected) or ("none" if found.infected else "n/a")),
        *((f"disease-free {name}", size) for name, size in found.disease_free.items()),
        *(("new infection", flow) for flow in found.new_infections),
        *(("assumed", tie) for tie in found.assumed),
    ]
    rows += [(NO_R0, found.reason)] if found.reason else []
    return [["item", "value"], *([item, shown(value)] for item, value in rows)]


def matrix(found: NextGeneration, letter: str) -> Rows:
    table = found.matrices.get(letter)
    if table is None or not np.isfinite(table.values).any():
        return [[letter, "n/a"], [NO_R0, shown(found.reason)]]
    rows = zip(table.columns, table.values.tolist(), strict=True)
    return [[letter, *table.columns], *([name, *map(shown, row)] for name, row in rows)]


def tries(name: str, value: Any) -> list[list[float]]:
    cells = ranges.without_blank_edges(ranges.grid(value))
    if len(cells) * len(cells[0]) > MAX_POINTS:
        raise InvalidInput(f"{name} has more than {MAX_POINTS:,} cells. Use a smaller range.")
    if ranges.is_single(cells):
        return [[scalars.time(name, cells)]]
    return [
        [scalars.time(f"{name} row {r}, column {c}", cell) for c, cell in enumerate(row, 1)]
        for r, row in enumerate(cells, 1)
    ]


def grid(found: NDArray[Any]) -> Any:
    rows = found.tolist()
    if found.dtype == object or not np.isfinite(found).all():
        rows = [list(map(shown, row)) for row in rows]
    return rows[0][0] if found.size == 1 else rows


def shown(value: float | str) -> float | str:
    return spill.fit_to_cell(value) if isinstance(value, str) else spill.cell(value)
''',

'sir_xl_bundle.cells.results.counts': '''"""The cells of SIR_COUNTS."""

from typing import Any

from sir_xl_bundle.cells.tables import case_list, count_header, data_table
from sir_xl_bundle.solver import InvalidInput, Table, count_cases


def table(times: Any, counts: Any, every: float | None, kind: str | None) -> Table:
    if counts is None:
        when, ones = case_list.cases(times)
        return count_cases(when, None if kind == "total" else ones, every, kind or "new")
    found, labels = data_table.paired_series(times, counts, "counts")
    if kind is None and (header := count_header.of_totals(found, labels)):
        raise InvalidInput(
            f'counts is headed {header}. Set kind to "total" if these are running totals, or to '
            '"new" if each is the new cases of its own row.'
        )
    return count_cases(found.times, found.values, every, kind or "new", found.places)
''',

'sir_xl_bundle.cells.results.fits': '''"""The cells of SIR_FIT and SIR_MODEL_FIT."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import astuple, replace
from typing import Any

from sir_xl_bundle.cells import arguments
from sir_xl_bundle.cells.results import spill
from sir_xl_bundle.cells.results.spill import Rows
from sir_xl_bundle.cells.tables import count_header, data_table, time_column
from sir_xl_bundle.cells.values import date_text, ranges, scalars
from sir_xl_bundle.cells.values.kinds import tidy
from sir_xl_bundle.solver import Fit, FitFailed, InvalidInput, Series
from sir_xl_bundle.solver.dates import Date, packed_date
from sir_xl_bundle.solver.fitting.losses import LEAST_SQUARES
from sir_xl_bundle.solver.times import Timesteps

# Another reading of the counts wins if its sum of squares is this share, or its negative
# log-likelihood is lower by this much.
_FAR_SMALLER, _FAR_LIKELIER = 0.25, 8.0


def sir_fit(
    times: Any, observed: Any, observes: Any, fit: Callable[[Series], Fit], loss: str
) -> Fit:
    """Without `observes`, a header says what was counted, if the data agree."""
    found, labels = data_table.paired_series(times, observed, "observed")
    if observes is not None:
        return fit(
            replace(found, observes=scalars.text("observes", observes, 'a name such as "I"'))
        )
    chosen, *others = (
        replace(found, observes=name) for name in count_header.readings(found, labels)
    )
    best = fit(chosen)
    for other in others * (best.status != "ok" or chosen.observes == "I"):
        with suppress(InvalidInput, FitFailed):
            rival = fit(other)
            limit = _FAR_SMALLER * best.loss if loss == LEAST_SQUARES else best.loss - _FAR_LIKELIER
            if rival.loss < limit:
                chosen, best = other, rival
    if chosen.observes.startswith("new"):
        count_header.refuse_sampled_days(chosen, labels)
    return best


def start(t_start: Any, found: Sequence[Series]) -> float | None:
    """The data show what 19780121 or the text 02/01/1978 must mean."""
    cell = ranges.single("t_start", t_start)
    first = min((time for one in found for time in one.times), default=0.0)
    if cell is None or not isinstance(first, Date):
        return scalars.optional_time("t_start", cell)
    if isinstance(cell, str):
        near = [date for date in date_text.possible_dates(tidy(cell)) if 0 <= first - date < 28]
        if len(near) == 1:
            return near[0]
    time = scalars.time("t_start", cell)
    return packed_date(time) or time


def curve_times(curve: Any) -> Timesteps | None:
    if curve is None or ranges.is_single(ranges.grid(curve)):
        return scalars.optional_number("curve", curve)
    cells, places = arguments.listed("curve", curve)
    return time_column.observation_times(cells, places)


def fitted_names(fit: Any) -> list[str]:
    return [name for name, _ in arguments.names("fit", fit)]


def rows(fit: Fit, loss: str) -> Rows:
    if fit.curve:
        return spill.rows_with_gaps(fit.curve)
    label = "sse" if loss == LEAST_SQUARES else "negative_log_likelihood"
    return estimate_rows(fit, {label: spill.cell(fit.loss)})


def estimate_rows(fit: Fit, figures: dict[str, float | str]) -> Rows:
    notes = figures | {
        "observations": float(fit.observations),
        "status": spill.fit_to_cell(fit.status),
    }
    return [
        ["name", "estimate", "std_error", "lower_95", "upper_95"],
        *([name, *map(spill.cell, astuple(estimate))] for name, estimate in fit.estimates.items()),
        *([name, value, "", "", ""] for name, value in notes.items()),
    ]
''',

'sir_xl_bundle.cells.results.growth': '''"""The cells of SIR_GROWTH and SIR_RT."""

from typing import Any

from sir_xl_bundle.cells.results import fits
from sir_xl_bundle.cells.results.spill import Rows
from sir_xl_bundle.cells.tables import count_header, data_table
from sir_xl_bundle.solver import Fit, InvalidInput, Series


def new_cases(times: Any, counts: Any) -> Series:
    found, labels = data_table.paired_series(times, counts, "counts")
    if header := count_header.of_totals(found, labels):
        raise InvalidInput(
            f"counts is headed {header}, but new cases are needed. Use the result of SIR_COUNTS "
            'with kind "total". If they are new cases, head them "new cases".'
        )
    return found


def rows(fit: Fit) -> Rows:
    return fits.estimate_rows(fit, {})
''',

'sir_xl_bundle.cells.results.sensitivity': '''"""The cells of SIR_SENSITIVITY."""

from collections.abc import Mapping, Sequence
from typing import Any

from sir_xl_bundle.cells import arguments
from sir_xl_bundle.cells.results import spill
from sir_xl_bundle.cells.results.spill import Rows
from sir_xl_bundle.solver.model.compile.varied import Names

SHOWS = ELASTICITY, PRCC, SAMPLES = "elasticity", "prcc", "samples"


def names(listed: Any) -> Names:
    return () if listed is None else arguments.names("names", listed)


def indices(found: Mapping[str, Sequence[float]]) -> Rows:
    return _rows(["name", "value", "elasticity"], found)


def ranks(found: Mapping[str, Sequence[float]]) -> Rows:
    return _rows(["name", "min", "max", "prcc", "lower_95", "upper_95"], found)


def _rows(header: list[str], found: Mapping[str, Sequence[float]]) -> Rows:
    return [header, *([name, *map(spill.cell, row)] for name, row in found.items())]
''',

'sir_xl_bundle.cells.results.spill': '''"""What goes back to the sheet."""

import math
from typing import Any

import numpy as np

from sir_xl_bundle.solver.errors import FitFailed, IntegrationFailed, InvalidInput
from sir_xl_bundle.solver.table import Table

Rows = list[list[Any]]

# Excel cuts or rejects longer text from a function.
LONGEST_TEXT = 255
ERROR_PREFIX = "Error: "
_HEADINGS = {
    InvalidInput: "Invalid input",
    IntegrationFailed: "Integration failed",
    FitFailed: "Fit failed",
}
_NO_SCIPY = (
    "SciPy cannot be loaded. In xlwings Lite, add the line scipy to requirements.txt and restart "
    "Lite. Elsewhere, run the installer again."
)


def rows(table: Table) -> Rows:
    result: Rows = table.values.tolist()
    result.insert(0, list(table.columns))
    return result


def rows_with_gaps(table: Table) -> Rows:
    """For a table in which NaN stands for what does not apply."""
    header, *body = result = rows(table)
    return (
        [header, *(list(map(cell, row)) for row in body)]
        if np.isnan(table.values).any()
        else result
    )


def cell(value: float) -> float | str:
    return value if math.isfinite(value) else "n/a"


def fit_to_cell(text: str) -> str:
    return text if len(text) <= LONGEST_TEXT else text[: LONGEST_TEXT - 3] + "..."


def error_text(error: Exception) -> str:
    if isinstance(error, ImportError):
        return f"{ERROR_PREFIX}Integration failed: {_NO_SCIPY}"
    for kind, heading in _HEADINGS.items():
        if isinstance(error, kind):
            return fit_to_cell(f"{ERROR_PREFIX}{heading}: {error}")
    return fit_to_cell(
        f"{ERROR_PREFIX}Integration failed: unexpected {type(error).__name__}. Check the inputs, "
        f"and report this formula as a fault in sir-xl. {error}"
    )


def is_error(result: Any) -> bool:
    return isinstance(result, str) and result.startswith(ERROR_PREFIX)
''',

'sir_xl_bundle.cells.results.summaries': '''"""The cells of SIR_SUMMARY and SIR_STEP_CHECK."""

import math
from typing import Any

import numpy as np

from sir_xl_bundle import solver
from sir_xl_bundle.cells import arguments
from sir_xl_bundle.cells.results import spill
from sir_xl_bundle.cells.results.spill import Rows
from sir_xl_bundle.cells.values import ranges, scalars
from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.closed.summary import METRICS
from sir_xl_bundle.solver.dates import is_typed_fraction
from sir_xl_bundle.solver.limits import MAX_ROWS
from sir_xl_bundle.solver.table import Floats

_INPUTS = tuple(solver.Outbreak.__annotations__)


def all_metrics(*inputs: Any) -> Rows:
    for name, value in zip(_INPUTS, inputs, strict=True):
        if not ranges.is_single(ranges.grid(value)):
            raise solver.InvalidInput(
                f'{name} is a range. Give one cell, or add a metric such as "peak_time" for a grid.'
            )
    summary = solver.summarize(arguments.outbreak(*inputs))
    return [["metric", "value"], *([name, spill.cell(value)] for name, value in summary.items())]


def one_metric(metric: Any, *inputs: Any) -> Any:
    name = scalars.option("metric", metric, METRICS)
    grid = solver.summary_grid(name, *map(_numbers, _INPUTS, inputs))
    rows = grid.tolist()
    if np.isnan(grid).any():
        rows = [list(map(spill.cell, row)) for row in rows]
    return rows[0][0] if grid.size == 1 else rows


def step_errors(table: solver.Table) -> Rows:
    header, *rows = spill.rows(table)
    return [
        header,
        *(["unstable" if x == math.inf else spill.cell(x) for x in row] for row in rows),
    ]


def _numbers(name: str, value: Any) -> Floats:
    cells = ranges.without_blank_edges(ranges.grid(value))
    is_rate = name in ("beta", "gamma")
    number = scalars.rate if is_rate else scalars.people
    if ranges.is_single(cells):
        return np.array([[number(name, cells)]])

    if len(cells) * len(cells[0]) > MAX_ROWS:
        raise solver.InvalidInput(f"{name} has more than {MAX_ROWS:,} cells. Use a smaller range.")

    def read(cell: Any, row: int, column: int) -> float:
        if (
            type(cell) is float
            and 0 < cell < math.inf
            and not (is_rate and is_typed_fraction(cell))
        ):
            return cell
        place = f"{name} row {row}, column {column}"
        check = checks.positive if name == "gamma" else checks.non_negative
        return check(place, number(place, cell))

    return np.array(
        [[read(x, r, c) for c, x in enumerate(row, 1)] for r, row in enumerate(cells, 1)]
    )
''',

'sir_xl_bundle.cells.tables': '''"""The tables that people lay out: models, values, changes and data."""
''',

'sir_xl_bundle.cells.tables.bound_columns': '''"""The columns of values headed min and max."""

import math
import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from sir_xl_bundle.cells.tables import reader
from sir_xl_bundle.cells.values import scalars
from sir_xl_bundle.cells.values.kinds import is_blank, tidy
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.model.inputs import Entry

# "lower 95%" and "low" are left out: they head a paper's interval, or a scenario.
MINIMUM = r"(min\\.?|minimum|lower)([ -]?(bound|limit|value)s?)?|lb|untergrenze|m[ií]nimo"
MAXIMUM = r"(max\\.?|maximum|upper)([ -]?(bound|limit|value)s?)?|ub|obergrenze|m[aá]ximo"
_INTERVAL = re.compile(r"(?i)\\b(9[059]|ci|cri)\\b")
_NO_BOUND = re.compile(r"(?i)[-–—]+|none|n/?a")
_INFINITE = re.compile(r"(?i)([-−+]?) ?(inf|infinity|∞)")


def bound_headed(cell: Any) -> str | None:
    """Whether the cell heads a "min" or a "max"."""
    for bound, pattern in (("min", MINIMUM), ("max", MAXIMUM)):
        if re.fullmatch(pattern, reader.heading_word(cell)) and not _INTERVAL.search(cell):
            return bound
    return None


def bound_cells(table: reader.Table, groups: Collection[int]) -> dict[str, list[tuple[str, Any]]]:
    """For the place of each row, its filled cells under a min or a max."""
    entries = {row.place for row in table.rows}
    found: dict[str, list[tuple[str, Any]]] = {}
    columns: dict[int, str] = {}
    is_at_top = True
    for place, cells in table.lines:
        # A header whose other words are the user's own stands among the entries.
        is_at_top = is_at_top and not any(map(scalars.is_quantity, cells))
        if is_at_top or place not in entries:
            headed = {k: bound for k, cell in enumerate(cells) if (bound := bound_headed(cell))}
            if headed or place not in entries:
                columns = {k: bound for k, bound in headed.items() if k not in groups}
                continue
        if filled := [(bound, cells[k]) for k, bound in columns.items() if not is_blank(cells[k])]:
            found[place] = filled
    return found


def with_bounds(entry: Entry, name: str, cells: list[tuple[str, Any]]) -> Entry:
    """A row's bounds hold for each of its groups."""
    by_group = {group: with_bounds(one, name, cells) for group, one in entry.by_group.items()}
    entry, subject = replace(entry, by_group=by_group), f"{name[:24]} in {entry.place}"
    try:
        bounds = {bound: _bound(f"the {bound} of {subject}", cell) for bound, cell in cells}
    except InvalidInput as fault:
        return replace(entry, fault_in_bounds=str(fault))
    if len(bounds) < len(cells):
        twice = f"{subject} has a min or a max in two columns. Keep one column of each."
        return replace(entry, fault_in_bounds=twice)
    return replace(entry, minimum=bounds.get("min"), maximum=bounds.get("max"))


def _bound(subject: str, cell: Any) -> float | None:
    text = tidy(cell) if isinstance(cell, str) else ""
    if _NO_BOUND.fullmatch(text):
        return None
    if infinite := _INFINITE.fullmatch(text):
        return math.inf if infinite[1] in ("", "+") else -math.inf
    return scalars.time(subject, cell)
''',

'sir_xl_bundle.cells.tables.case_list': '''"""A line list: one column of times, with a row for each case."""

import re
from itertools import takewhile
from typing import Any

from sir_xl_bundle.cells.tables import repeated_times, time_column
from sir_xl_bundle.cells.tables.count_column import is_gap
from sir_xl_bundle.cells.values import date_text, ranges, scalars
from sir_xl_bundle.cells.values.kinds import is_blank, is_zero, shown, tidy
from sir_xl_bundle.solver import InvalidInput, dates

_UNKNOWN = re.compile(r"(?i)unk(nown)?|not (known|stated|available|reported)|none|pending")


def cases(times: Any) -> tuple[list[float], list[float] | None]:
    """Each case's time. Cases dated only by their week come with counts, for an empty week is 0."""
    line = ranges.line("times", times)
    above = list(takewhile(lambda cell: is_blank(cell) or _is_title(cell), line.cells))
    # A blank under the header is a case without its date.
    start = max((k + 1 for k, cell in enumerate(above) if _is_title(cell)), default=len(above))
    cells = list(line.cells[start:])
    if not cells:
        found = shown(line.cells[0]) if line.cells else "blank"
        raise InvalidInput(f"times is {found}. Select a column or a row of times or dates.")
    if _is_date(cells[0]):  # among day numbers a 0 is a case, and no blank in disguise
        while len(cells) > 1 and is_zero(cells[-1]):
            del cells[-1]
    places = ranges.Places(f"times {line.counted_by}", range(start + 1, start + len(cells) + 1))
    try:
        when = time_column.observation_times(cells, places)
    except InvalidInput:
        undated = [k for k, cell in enumerate(cells) if _is_undated(cell)]
        if not undated:
            raise
        raise InvalidInput(
            f"{places[undated[0]]} is {shown(cells[undated[0]])}, and {len(undated):,} row(s) in "
            "all have no time. Each row is a case, so give those their dates, or delete them."
        ) from None
    repeated_times.refuse_restart(when, places, line.cells[: start + 1])
    if all(isinstance(cell, str) and date_text.is_week(tidy(cell)) for cell in cells):
        weeks = list(map(float, range(int(min(when)), int(max(when)), 7)))
        return when + weeks, [1.0] * len(when) + [0.0] * len(weeks)
    return when, None


def _is_title(cell: Any) -> bool:
    return scalars.is_heading(cell) and not (time_column.is_time(cell) or _is_undated(cell))


def _is_undated(cell: Any) -> bool:
    return is_gap(cell) or (isinstance(cell, str) and bool(_UNKNOWN.fullmatch(tidy(cell))))


def _is_date(cell: Any) -> bool:
    if isinstance(cell, int | float):
        return dates.is_date(cell)
    return not (isinstance(cell, str) and scalars.is_number_text(cell))
''',

'sir_xl_bundle.cells.tables.change_table': '''"""A table of changes: time, name and value."""

import re
from itertools import pairwise
from typing import Any

from sir_xl_bundle.cells.tables import reader, time_column
from sir_xl_bundle.cells.tables.known_names import KnownNames
from sir_xl_bundle.cells.tables.reader import Cells, Row
from sir_xl_bundle.cells.tables.value_table import is_formula, number_or_formula
from sir_xl_bundle.cells.values import scalars
from sir_xl_bundle.cells.values.kinds import is_blank, shown, tidy
from sir_xl_bundle.solver import Change, InvalidInput, Model
from sir_xl_bundle.solver.limits import MAX_RESTARTS
from sir_xl_bundle.solver.model import names

_ENDING = re.compile(r"(end|until|stop)( \\w+)?|duration|length")
_RELATIVE = re.compile(
    r"add(ed)?|factor|multipl\\w+( by)?|reduc\\w+( by)?|increase( by)?|decrease( by)?"
)


class _Changes(reader.Layout):
    name, wanted, required, most = "changes", "time, name, value", 3, MAX_RESTARTS
    headings = (
        rf"{reader.TIME_WORDS}|from( day)?|start|at",
        r"names?|param(eter)?s?|variables?|compartments?|symbols?|what|nom|nombre",
        r"new( \\w+)?|after|values?|to|set to|becomes|werte?|valeurs?|valor(es)?",
        r"before|old( \\w+)?",  # never the value
    )
    # Name, time, value cannot be told from name, value, time, so those need a header.
    orders = ((0, 1, 2), (1, 2, 3))

    def __init__(self, known: KnownNames) -> None:
        self.known = known

    def fits(self, cells: Cells) -> bool:
        time, name, value = cells[:3]
        return self.known.has(name) and self._is_value(time) and self._is_value(value)

    def is_attempt(self, cells: Cells) -> bool:
        time, name, value = cells[:3]
        if self.known.has(name) or self._is_value(time) or self._is_value(value):
            return True
        return not is_blank(time) and not is_blank(value) and self.known.is_near(name)

    def _is_value(self, cell: Any) -> bool:
        return not is_blank(cell) and (
            not reader.is_label(cell) or time_column.is_time(cell) or self.known.in_formula(cell)
        )


def changes(table: Any, model: Model) -> list[Change]:
    if table is None:
        return []
    known = KnownNames.of_model(model)
    read = reader.read(_Changes(known), table)
    rows = read.rows
    if rows:
        _refuse_other_kinds_of_change(read.header)
    dated = [row for row in rows if not is_formula(row.cells[0], known.names)]
    places = [f"the time in {row.place}" for row in dated]
    times = iter(time_column.times([row.cells[0] for row in dated], places))
    found = []
    for row in rows:
        time, typed, value = row.cells[:3]
        _refuse_more_than_a_setting(row, value, known)
        when = tidy(time) if is_formula(time, known.names) else next(times)
        name = scalars.text(f"the name in {row.place}", typed, "a parameter or a compartment")
        subject = f"the value in {row.place}"
        if names.find(name, model.outputs) and not is_formula(value, known.names):
            scalars.people(subject, value)
        setting = number_or_formula(subject, value, known.names)
        found.append(Change(when, name, setting, row.number))
    return found


def _refuse_other_kinds_of_change(header: Cells) -> None:
    for cell in header:
        if _ENDING.fullmatch(reader.heading_word(cell)):
            raise InvalidInput(
                f"changes has a column {shown(cell)}, but a change lasts until the next. Leave "
                "that column out, and add a row that sets the value back."
            )
        if _RELATIVE.fullmatch(reader.heading_word(cell)):
            raise InvalidInput(
                f"changes has a column {shown(cell)}, but a change gives the new value. Head it "
                '"value", and write formulas such as beta*0.5 or I + 5.'
            )


def _refuse_more_than_a_setting(row: Row, value: Any, known: KnownNames) -> None:
    if isinstance(value, str) and re.fullmatch(r"\\+.*|[-−].*%", tidy(value)):
        raise InvalidInput(
            f"the value in {row.place} is {shown(value)}, but a change gives the new value. "
            "Write a formula such as I + 5 or beta*0.5."
        )
    if (
        sum(known.has(name) and scalars.is_quantity(next_) for name, next_ in pairwise(row.whole))
        > 1
    ):
        raise InvalidInput(f"{row.place} holds two changes. Give each a row of its own.")
''',

'sir_xl_bundle.cells.tables.count_column': '''"""A column of counts, with its gaps."""

import math
import re
from collections.abc import Sequence
from typing import Any

from sir_xl_bundle.cells.values import scalars
from sir_xl_bundle.cells.values.kinds import date_serial, error_value, is_blank, shown, tidy
from sir_xl_bundle.solver.errors import InvalidInput

_GAPS = {"na", "n/a", "n.a.", "nan", "null", "missing", "-", "--", "–", "—", "−"}
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
# What agencies print in place of a count that might identify someone.
_WITHHELD = re.compile(
    r"(?i)([<>≤≥~]=?|(less|fewer) than|under) ?[0-9]+|[0-9]+ ?([-–]|to) ?[0-9]+|\\*+|"
    r"suppressed|withheld"
)


def is_gap(cell: Any) -> bool:
    if isinstance(cell, float):
        return math.isnan(cell)
    is_marked = isinstance(cell, str) and tidy(cell).casefold() in _GAPS
    return is_marked or is_blank(cell) or error_value(cell) == "#N/A"


def counts(cells: Sequence[Any], places: Sequence[str]) -> list[float]:
    """Another count may show whether the mark in 2.250 is for thousands or for decimals."""
    if all(type(cell) is float and not math.isinf(cell) for cell in cells):
        return list(cells)
    texts = [tidy(cell) for cell in cells if isinstance(cell, str) and not is_gap(cell)]
    clear = [text for text in texts if not _EITHER_WAY.fullmatch(text)]
    thousands = {mark for mark in ".," for text in clear if text.count(mark) > 1}
    decimals = {
        match[0] for text in clear if (match := re.search(r"[.,](?=[0-9]*$)", text))
    } - thousands
    if decimals == {"."} or decimals == {","}:
        thousands |= {".", ","} - decimals

    def count(cell: Any, place: str) -> float:
        if is_gap(cell):
            return math.nan
        if date_serial(cell) is not None:
            raise InvalidInput(
                f"{place} is {shown(cell)}. Select the counts here, and not the dates."
            )
        if isinstance(cell, str) and _WITHHELD.fullmatch(tidy(cell)):
            raise InvalidInput(
                f"{place} is {shown(cell)}, which is no exact count. Make each such cell blank, "
                "so that it is left out, or enter a likely number, such as the middle of its range."
            )
        match = _EITHER_WAY.fullmatch(tidy(cell)) if isinstance(cell, str) else None
        if match and match[1] in thousands | decimals:
            return float(match[0].replace(match[1], "" if match[1] in thousands else "."))
        return scalars.people(place, cell)

    return [count(cell, place) for cell, place in zip(cells, places, strict=True)]
''',

'sir_xl_bundle.cells.tables.count_header': '''"""What the header over a column of counts says was counted."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from sir_xl_bundle.cells.values.kinds import shown
from sir_xl_bundle.solver import InvalidInput, Series
from sir_xl_bundle.solver.fitting.status import falls
from sir_xl_bundle.solver.table import Floats

_REGULARLY = {"daily", "weekly", "monthly", "per", "each"}
_PER_INTERVAL = _REGULARLY | {"new", "newly", "incidence", "incident"}
# "New" alone, or before what is counted, as in "new flu cases" but not "New York cases".
_PLAINLY_NEW = re.compile(
    r"\\b(?i:newly|inciden(ce|t))\\b|\\b(?i:new)(( [a-z]+| [A-Z0-9]+)* "
    r"(?i:cases?|infect|confirmed|report|positive|ill|diagnos|recover|remov|r\\b)|$)"
)
_CUMULATIVE = {"cumulative", "cum", "cumul", "cumulated", "accumulated", "kumuliert", "acumulados"}
_ADDED_UP = _CUMULATIVE | {"total", "totals", "running", "ever"}
_CASES = {"cases", "infections", "confirmed"}
_SOMETHING_ELSE = {"active", "current", "currently", "prevalence", "bed", "deaths", "dead", "000"}


def readings(series: Series, labels: Sequence[Any]) -> list[str]:
    """What the counts may be, the likeliest first. The data decide among these."""
    counts = _in_order(series)
    for label in reversed(labels) if counts.size else ():
        words = _words(label)
        if words & _SOMETHING_ELSE:
            break
        is_recovery = any(re.fullmatch("r|recover.*|remov.*", word) for word in words)
        if words & _PER_INTERVAL and not words & _CUMULATIVE:
            # "Daily" may only say how often the ill were counted.
            gain = "new R" if is_recovery else "new Cases"
            return [gain] if _is_plainly_new(label) else [gain, "I"]
        if is_recovery and not falls(counts):
            return ["R", "I"]
        if words & {"s", "susceptible", "susceptibles"} and not falls(-counts):
            return ["S", "I"]
        if words & (_ADDED_UP | _CASES):  # "Cases" over counts that fall is no total
            return ["I", "new Cases"] if falls(counts) else ["Cases", "I"]
    return ["I"]


def of_totals(series: Series, labels: Sequence[Any]) -> str | None:
    """The header, as a message shows it, if it says that the counts are running totals."""
    counts = _in_order(series)
    for label in reversed(labels) if counts.size else ():
        words = _words(label)
        if words & _CUMULATIVE:
            return shown(label)
        if words & _REGULARLY or _is_plainly_new(label):
            break
        # "Total" may also be the sum of the groups beside it, which falls as well as rises.
        if words & _ADDED_UP and not falls(counts):
            return shown(label)
    return None


def refuse_sampled_days(series: Series, labels: Sequence[Any]) -> None:
    gaps = np.diff(np.unique(series.times))
    if gaps.size and gaps.min() > 1.5 and any(_words(label) & {"daily", "day"} for label in labels):
        raise InvalidInput(
            "observed is headed as counts per day, but the times are further apart. If each covers "
            f'all the time since the last, set observes to "{series.observes}". If not, add the '
            "day before each, with a blank count."
        )


def _in_order(series: Series) -> Floats:
    """The counts by time, with those at one time averaged."""
    counts = np.array(series.values, dtype=float)
    known = ~np.isnan(counts)
    at = np.unique(np.array(series.times)[known], return_inverse=True)[1]
    return np.bincount(at, counts[known]) / np.bincount(at)


def _is_plainly_new(label: Any) -> bool:
    return bool(_PLAINLY_NEW.search(" ".join(_spelt(label))))


def _words(label: Any) -> set[str]:
    return set(map(str.casefold, _spelt(label)))


def _spelt(label: Any) -> list[str]:
    text = label[:200] if isinstance(label, str) else ""
    return re.findall(r"[A-Z]?[a-z']+|[A-Z]+|[0-9]+", text)
''',

'sir_xl_bundle.cells.tables.data_table': '''"""Data as people keep them: one table with a header, or a range of times and one of counts."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from sir_xl_bundle.cells.tables import count_column, reader, repeated_times, time_column
from sir_xl_bundle.cells.tables.count_column import is_gap
from sir_xl_bundle.cells.tables.known_names import KnownNames
from sir_xl_bundle.cells.tables.reader import Cells, Row
from sir_xl_bundle.cells.values import ranges, scalars
from sir_xl_bundle.cells.values.kinds import is_blank, is_zero, shown, tidy
from sir_xl_bundle.solver import InvalidInput, Series
from sir_xl_bundle.solver.limits import MAX_OBSERVATIONS

_SUM = re.compile(r"(grand )?totals?|sum|summe|gesamt")
_LIST_REMEDY = "If each row is one case, give the times alone to SIR_COUNTS, and use its result."


class _Data(reader.Layout):
    """Its second column is the first series, and any others are read by their headers."""

    name, wanted, required, most = "data", "time, then observed values", 2, 10 * MAX_OBSERVATIONS
    headings = (reader.TIME_WORDS, "")
    orders = ((0, 1),)
    least_named, keeps_zeros = 1, True

    def __init__(self, known: KnownNames) -> None:
        self.known = known

    def heads(self, column: int, cell: Any) -> bool:
        if column == 0:
            return super().heads(column, cell) and not self.known.has_exactly(cell)
        words = re.sub(r"(?i)\\bnew[ _]", "", tidy(cell)) if isinstance(cell, str) else ""
        return bool(words) and (self.known.has(words) or self.known.in_formula(words))

    def fits(self, cells: Cells) -> bool:
        return time_column.is_time(cells[0]) and scalars.is_quantity(cells[1])

    def is_entry(self, cells: Cells) -> bool:
        return type(cells[1]) is float or self.fits(cells)

    def is_attempt(self, cells: Cells) -> bool:
        time, count = cells
        is_words = reader.is_label(time) and not time_column.is_time(time)
        return not (is_words and (reader.is_label(count) or is_gap(count)))


class _Pairs(_Data):
    name, least_named, orientable = "times", 3, False


def table_series(data: Any, known: KnownNames) -> list[Series]:
    layout = _Data(known)
    _refuse_lone_times(data)
    table = reader.read(layout, data)
    rows = _body(layout, table)
    header = table.header or max(table.passed_over, key=_filled_count, default=())
    if not header and not rows:
        return []
    clock = table.order[0] or 0
    labels = dict(enumerate(header or [None] * len(rows[0].whole)))
    labels.pop(clock)
    columns = [k for k, label in labels.items() if _is_series(layout, label, k, rows)]
    if len(rows) > 1 and not columns:
        raise InvalidInput(f"data has no column of counts. {_LIST_REMEDY}")
    rows = [row for row in rows if not all(is_gap(row.whole[k]) for k in (clock, *columns))]
    when = [row.whole[clock] for row in rows]
    times = _times(when, [f"the time in {row.place}" for row in rows], header[clock : clock + 1])
    for k, label in labels.items():
        if k in columns or reader.NOTES.fullmatch(reader.heading_word(label)):
            continue
        if layout.heads(0, label):
            repeated_times.refuse_second_clock(rows, times, k, label)
        for counted in columns:
            repeated_times.refuse_groups(rows, times, counted, k, label)
    found = []
    for k in columns:
        if not (header and scalars.is_heading(header[k])) and not _is_formula(header, k):
            raise InvalidInput(
                f"data has {shown((header or rows[0].whole)[k])} where a header should be. Start "
                'with a row that names the columns, such as "t", "I", "new Cases".'
            )
        name = tidy(header[k])
        places = [f"{name[:24]} in {row.place}" for row in rows]
        counts = count_column.counts([row.whole[k] for row in rows], places)
        found.append(Series(name, times, counts, places))
    return found


def paired_series(times: Any, counts: Any, name: str) -> tuple[Series, list[Any]]:
    """Two ranges that pair up cell by cell; and the labels above the counts, which are `name`."""
    when, what = ranges.line("times", times), ranges.line(name, counts)
    for argument, line in (("times", when), (name, what)):
        if len(line.cells) < 2:
            found = shown(line.cells[0]) if line.cells else "blank"
            advice = f" {_LIST_REMEDY}" * (line is what and not line.cells)
            raise InvalidInput(f"{argument} is {found}. Select a column or a row of data.{advice}")
    skip_time = int(when.size == what.size + 1 and _is_header(when.cells[0]))
    skip_count = int(what.size == when.size + 1 and _is_header(what.cells[0]))
    pairs = list(zip_longest(when.cells[skip_time:], what.cells[skip_count:]))
    if len(pairs) > min(when.size - skip_time, what.size - skip_count):
        raise InvalidInput(
            f"{name} has {what.size:,} cells and times has {when.size:,}. "
            "Select ranges of the same length."
        )
    layout = _Pairs(KnownNames(()))
    table = reader.read(layout, pairs)
    rows = [row for row in _body(layout, table) if not all(map(is_gap, row.cells[::-1]))]
    places = ranges.Places(f"{name} {what.counted_by}", [row.number + skip_count for row in rows])
    if len(rows) > 2 and all(_is_header(row.cells[1]) for row in rows):
        raise InvalidInput(
            f"{places[0]} is {shown(rows[0].cells[1])}, and no row holds a count. {_LIST_REMEDY}"
        )
    clock = _times(
        [row.cells[0] for row in rows],
        ranges.Places(f"times {when.counted_by}", [row.number + skip_time for row in rows]),
        [*when.cells[:skip_time], *(cells[0] for cells in table.passed_over)],
    )
    series = Series("I", clock, count_column.counts([row.cells[1] for row in rows], places), places)
    return series, [*what.cells[:skip_count], *(cells[1] for cells in table.passed_over)]


def _times(cells: Cells, places: Sequence[str], labels: Cells) -> list[float]:
    times = time_column.observation_times(cells, places)
    repeated_times.refuse_restart(times, places, [*labels, *cells[:1]])
    return times


def _refuse_lone_times(data: Any) -> None:
    rows = ranges.without_blank_edges(ranges.grid(data))
    if len(rows) > 2 and len(rows[0]) == 1 and time_column.is_time(rows[-1][0]):
        raise InvalidInput(
            f"data has 1 column(s). Select a table of {_Data.wanted}. {_LIST_REMEDY}"
        )


def _body(layout: _Data, table: reader.Table) -> Sequence[Row]:
    """Without a title that holds a number, such as "Influenza", 1978, or a last row of sums."""
    rows = list(table.rows)
    first = next((k for k, row in enumerate(rows) if layout.fits(row.cells)), 0)
    headed = [k for k in range(first) if all(map(reader.is_label, rows[k].cells))]
    table.passed_over.extend(rows[k].whole for k in headed)
    start = headed[-1] + 1 if headed else 0
    rows = [
        row for row in rows[start:] if row.number > table.header_number or layout.fits(row.cells)
    ]
    if rows and _SUM.fullmatch(reader.heading_word(rows[-1].cells[0])):
        del rows[-1]
    return rows


def _is_header(cell: Any) -> bool:
    return scalars.is_heading(cell) and not (time_column.is_time(cell) or is_gap(cell))


def _is_formula(header: Cells, column: int) -> bool:
    """0.25*I starts with a digit, as no other header does."""
    return bool(header) and isinstance(header[column], str) and "*" in header[column]


def _is_series(layout: _Data, label: Any, column: int, rows: Sequence[Row]) -> bool:
    """Not an empty column, nor notes, nor the time again in another form."""
    if layout.heads(1, label):
        return True
    is_aside = layout.heads(0, label) or reader.NOTES.fullmatch(reader.heading_word(label))
    cells = [row.whole[column] for row in rows]
    is_padding = (is_blank(label) or is_zero(label)) and all(
        is_zero(x) or is_blank(x) for x in cells
    )
    return not (is_aside or is_padding) and any(map(scalars.is_quantity, cells))


def _filled_count(cells: Cells) -> int:
    return sum(not is_blank(cell) for cell in cells)
''',

'sir_xl_bundle.cells.tables.equation_table': '''"""Equations: a line to a cell, the two sides in two columns, or the lines in one cell."""

import re
from itertools import dropwhile, takewhile
from typing import Any

from sir_xl_bundle.cells.tables import reader
from sir_xl_bundle.cells.tables.reader import Cells
from sir_xl_bundle.cells.values import ranges, scalars
from sir_xl_bundle.cells.values.kinds import error_value, is_blank, is_zero, shown, tidy
from sir_xl_bundle.cells.values.ranges import Grid
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.expression.lexer import NAME
from sir_xl_bundle.solver.limits import MAX_LINES
from sir_xl_bundle.solver.model.explanation import CHANGE, REMARKS
from sir_xl_bundle.solver.model.inputs import Line
from sir_xl_bundle.solver.model.parse import notation
from sir_xl_bundle.solver.model.parse.statement import LONGEST_LEFT, defined_by, derivative_of, sides

_SIGNS = ("=", "<-", "←", ":=")
_LEFT = r"items?|variables?|left( side)?|lhs|derivatives?|names?|compartments?|states?|symbols?"
_RIGHT = (
    r"readings?|equations?|right( side)?|rhs|formulas?|expressions?|rates?( of change)?|values?"
)
_TERM = re.compile(r" *[-−+](?:[\\w(]| +(?:\\S+$|.*[*/]))")
# An equation may come after a label or two, such as "Susceptible" or "(1)".
_MOST_LABELS = 2


def holds_equations(table: Any) -> bool:
    """A derivative further right than a flow's "to" is a note on that flow."""
    whole = [cells for _, cells in ranges.filled_rows("model", table, "flows", MAX_LINES)]
    if whole and len(whole[0]) == 1:
        return True
    rows = list(map(_filled, whole))
    return any(
        _opens_derivative(row[k:]) for row in rows for k in range(min(len(row), _MOST_LABELS))
    )


def lines(table: Any, with_changes: bool) -> list[Line]:
    grid, counted_by = ranges.without_blank_edges(ranges.grid(table)), "row"
    if _lies_across(grid):
        grid, counted_by = list(zip(*grid, strict=True)), "column"
    found = []
    for number, whole in ranges.filled_rows("model", grid, "equations", MAX_LINES):
        place, cells = f"model {counted_by} {number}", _filled(whole)
        if cells[0] == CHANGE and " becomes " in str(cells[-1]):  # from SIR_EXPLAIN
            if not with_changes:
                raise InvalidInput(f"{place} is a change. Give it in changes, or delete the row.")
        elif cells[0] not in REMARKS and not _is_header(cells):
            text, others = _text(cells, place)
            beside = tuple(tidy(cell) for cell in others if isinstance(cell, str))
            for k, line in enumerate(text.splitlines(), 1):
                where = f"model line {k}" if ranges.is_single(grid) else place
                found.append(Line(tidy(line), where, beside if k == 1 else ()))
    return found


def _filled(cells: Cells) -> list[Any]:
    return list(dropwhile(is_zero, (cell for cell in cells if not is_blank(cell))))


def _plain(cell: str) -> str:
    """Enough of the cell's start to tell what its left side is."""
    left, sign, right = tidy(cell).partition("=")
    text = notation.plain_label(left)
    if not text.isascii() or re.search(r"[*^.]", text):
        marked = re.findall(r"(?<=d)\\w+\\*(?=/)|(?<!\\w)\\w+(?:\\.\\w+)+", text[:LONGEST_LEFT])
        text = notation.Declared(marked).spelled(text, primes=False)
    return f"{text}{sign}{right}"


def _opens_derivative(cells: Cells) -> bool:
    """dS could also be a compartment in a flow, but then a single word would follow it."""
    for text in map(_plain, cells[0].splitlines()[:MAX_LINES] if isinstance(cells[0], str) else ()):
        left, right = sides(text) or (text, None)
        if derivative_of(left):
            return True
        if re.fullmatch(rf"d{NAME}", left) and (
            right is not None or _starts_with_formula(cells[1:])
        ):
            return right is not None or left[1].isupper()
    return False


def _starts_with_formula(cells: Cells) -> bool:
    return (
        bool(cells) and isinstance(cells[0], str) and bool(re.match(r" *(=|<-|[-−+].)", cells[0]))
    )


def _opens_statement(cells: Cells) -> bool:
    both = sides(_plain(cells[0])) if isinstance(cells[0], str) else None
    return _opens_derivative(cells) or bool(both and defined_by(both[0]))


def _lies_across(grid: Grid) -> bool:
    def count(cells: Cells) -> int:
        return sum(_opens_derivative([cell]) for cell in cells[:MAX_LINES])

    return count(grid[0]) > max(1, count([row[0] for row in grid]))


def _is_header(cells: Cells) -> bool:
    words = [reader.heading_word(cell) for cell in cells[:2]]
    named = all(re.fullmatch(f"{_LEFT}|{_RIGHT}|{reader.NOTES.pattern}", word) for word in words)
    return named and any(re.fullmatch(_RIGHT, word) for word in words)


def _text(cells: Cells, place: str) -> tuple[str, Cells]:
    """The row as one line, and the cells that are left over, which should be notes."""
    starts = range(min(len(cells), _MOST_LABELS + 1))
    start = next((k for k in starts if _opens_statement(cells[k:])), 0)
    left, *rest = cells[start:]
    rest = [cell for cell in rest if not (isinstance(cell, str) and tidy(cell) in _SIGNS)]
    if (
        isinstance(left, str)
        and not (error_value(left) or tidy(left).endswith(_SIGNS))
        and (sides(left) or "#" in left)
    ):
        return _carried_on(left, rest)
    for cell in filter(error_value, [left, *rest[:1]]):
        raise InvalidInput(
            f"{place} is {shown(cell)}. An equation is text, not a formula: where it starts "
            "with - or =, type an apostrophe first."
        )
    if not isinstance(left, str):
        raise scalars.refusal(place, left, "an equation such as dI/dt = -gamma*I")
    name = tidy(left).rstrip(" =<-←:")
    if not (rest and (derivative_of(_plain(name)) or defined_by(notation.name_in(_plain(name))))):
        return " ".join([left, *map(str, rest[:1])]), rest[1:]
    if isinstance(rest[0], str) and not scalars.is_number_text(rest[0]):
        return _carried_on(f"{name} = {tidy(rest[0]).removeprefix('=')}", rest[1:])
    number = scalars.number(f"the right side in {place}", rest[0])
    return _carried_on(f"{name} = {number!r}", rest[1:])


def _carried_on(text: str, cells: Cells) -> tuple[str, Cells]:
    """A cell that starts with a sign carries the equation on."""
    terms = list(takewhile(lambda cell: isinstance(cell, str) and _TERM.match(cell), cells))
    return " ".join([text, *terms]), cells[len(terms) :]
''',

'sir_xl_bundle.cells.tables.flow_table': '''"""A table of flows: from, to, rate and count as."""

import re
from typing import Any

from sir_xl_bundle.cells.tables import reader
from sir_xl_bundle.cells.tables.known_names import KnownNames
from sir_xl_bundle.cells.tables.reader import Cells
from sir_xl_bundle.cells.values import scalars
from sir_xl_bundle.cells.values.kinds import error_value, is_blank, is_zero, shown, tidy
from sir_xl_bundle.solver import Flow, InvalidInput
from sir_xl_bundle.solver.limits import MAX_FLOWS

# What people put in "from" or "to" to mean the outside world.
_NOWHERE = ("-", "–", "—", "∅")
_PEOPLE = re.compile(r"(?i)suscept|infect|expos|recover|remov|immun|vaccin|latent")


class FlowLayout(reader.Layout):
    name, wanted, required, most = "model", "from, to, rate", 3, 2 * MAX_FLOWS
    headings = (
        r"from( compartment)?|source|origin|out of|start|von|de|desde",
        r"to( compartment)?|target|destination|into|sink|end|nach|vers|à|hacia",
        r"(flow |transition )?rate.*|flow|formula|expression|formel|taux|tasa",
        r"count(ed)? as|counters?|count|total",
    )
    orders = ((0, 1, 2, 3), (1, 2, 3, None), (1, 2, 0, None), (0, 2, 1, None))

    def __init__(self, known: KnownNames) -> None:
        self.known = known

    def fits(self, cells: Cells) -> bool:
        source, target, rate, counter = cells
        if isinstance(counter, str) and "*" in counter:
            return False
        ends = [end for end in (source, target) if not _is_nowhere(end)]
        return bool(ends) and all(map(self.known.has, ends)) and self._is_rate(rate)

    def is_attempt(self, cells: Cells) -> bool:
        source, target, rate, _ = cells
        if self._is_rate(rate) or any(map(error_value, cells[:3])):
            return True
        if self.known.has(source) or self.known.has(target):
            return not is_blank(rate) or all(_is_nowhere(x) or self.known.has(x) for x in cells[:2])
        return not is_blank(rate) and any(_PEOPLE.match(str(end)) for end in (source, target))

    def _is_rate(self, cell: Any) -> bool:
        return not is_blank(cell) and (not reader.is_label(cell) or self.known.in_formula(cell))


def flows(table: Any, known: KnownNames) -> list[Flow]:
    return [
        Flow(
            _word(f"from in {row.place}", source),
            _word(f"to in {row.place}", target),
            _rate(f"the rate in {row.place}", rate),
            _word(f"count as in {row.place}", counter),
            row.number,
        )
        for row in reader.read(FlowLayout(known), table).rows
        for source, target, rate, counter in [row.cells]
    ]


def _is_nowhere(cell: Any) -> bool:
    return is_blank(cell) or is_zero(cell) or (isinstance(cell, str) and tidy(cell) in _NOWHERE)


def _word(name: str, cell: Any) -> str:
    return "" if _is_nowhere(cell) else scalars.text(name, cell, "a name, or leave it blank")


def _rate(name: str, cell: Any) -> str:
    if error_value(cell):
        raise InvalidInput(
            f"{name} is {shown(cell)}. A rate is text, not a formula: type it without the =."
        )
    if is_blank(cell):
        raise scalars.refusal(name, cell, "a rate such as beta*S*I/N")
    if isinstance(cell, str) and not scalars.is_number_text(cell):
        return tidy(cell)
    return repr(scalars.number(name, cell))
''',

'sir_xl_bundle.cells.tables.group_columns': '''"""The columns of values that hold each group's own numbers."""

import re
from collections.abc import Mapping
from typing import Any

from sir_xl_bundle.cells.tables import reader
from sir_xl_bundle.cells.tables.bound_columns import bound_headed
from sir_xl_bundle.cells.tables.reader import Cells
from sir_xl_bundle.cells.values import scalars
from sir_xl_bundle.cells.values.kinds import is_blank, tidy
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.parse.groups import CONTACTS, group_name
from sir_xl_bundle.solver.model.parse.values import bare

_SUMMARY = re.compile(
    r"(?i)(\\w+ )?(totals?|sum|mean|average)\\b.*|all( \\w+)?|overall|everyone|σ|gesamt|summe"
)
_HEADING = re.compile(r"(?i)(name|parameter|group|contact|matrix|with)s?")


def group_columns(table: reader.Table) -> dict[str, int]:
    """Each group with its column. Without rows of contacts, further columns are notes."""
    labelled = [(row, CONTACTS.fullmatch(_label(row.cells[0]))) for row in table.rows]
    contacts = [(row, group_name(match[2])) for row, match in labelled if match]
    # One number beside such a label is a parameter or a remark, and no matrix.
    if max((_count(row.whole) for row, _ in contacts), default=0) < 2:
        return {}
    wanted = {names.folded(group) for _, group in contacts} - {"total"}

    def named(cells: Cells) -> set[str]:
        return wanted.intersection(names.folded(_name(cell)) for cell in cells)

    above = (row.whole for row in table.rows if row.number < contacts[0][0].number)
    header = max([table.header, *table.passed_over, *above], key=lambda cells: len(named(cells)))
    columns = {
        _name(cell): k
        for k, cell in enumerate(header)
        if named([cell])
        or (
            _name(cell)
            and not _SUMMARY.fullmatch(_label(cell))
            and not bound_headed(cell)
            and all(scalars.is_quantity(row.whole[k]) for row, _ in contacts)
        )
    }
    if not named(header):
        raise InvalidInput(
            "values has rows of contacts, but no header names those groups. Start with a row such "
            f"as name, {', '.join(group for _, group in contacts)[:80]}."
        )
    _refuse_another_order(table, columns)
    return columns


def _refuse_another_order(table: reader.Table, columns: Mapping[str, int]) -> None:
    """Rows below a second header could follow either one, so both must agree."""
    own = {names.folded(group): k for group, k in columns.items()}
    entries = {names.folded(_label(row.cells[0])) for row in table.rows}
    first, last = min(own.values()), max(own.values())
    for place, cells in table.lines:
        words = [names.folded(_name(cell)) for cell in cells]
        if [word for word in words if word in own][: len(own)] == [*own]:
            continue
        found = {k: word for k, word in enumerate(words) if word in own and first <= k <= last}
        if all(own[word] == k for k, word in found.items()):
            continue
        # Groups may be numbered, or named as values are, and then a row of values looks the same.
        if all(scalars.is_quantity(cells[k]) or word in entries for k, word in found.items()):
            label = " ".join(map(_label, cells[:first])).strip()
            is_heading = _HEADING.fullmatch(label) or not bare(label).isidentifier()
            if not is_heading or CONTACTS.search(label) or {*found.values()} != {*own}:
                continue
        raise InvalidInput(
            f"{place} has the groups in another order than the other header. Put the columns in "
            f"one order throughout: {', '.join(columns)[:80]}."
        )


def _label(cell: Any) -> str:
    return tidy(cell) if isinstance(cell, str) else ""


def _name(cell: Any) -> str:
    """Groups may be numbered."""
    is_number = isinstance(cell, int | float) and not is_blank(cell) and abs(cell) < 1e15
    return f"{cell:g}" if is_number else group_name(_label(cell))


def _count(cells: Cells) -> int:
    return sum(
        scalars.is_quantity(cell) or (isinstance(cell, str) and "*" in cell) for cell in cells
    )
''',

'sir_xl_bundle.cells.tables.known_names': '''"""The names of a model, by which a row of its tables is told from a title or a header."""

import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from sir_xl_bundle.cells.values.kinds import tidy
from sir_xl_bundle.solver import Model
from sir_xl_bundle.solver.expression.lexer import NAME
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.inputs import Entry
from sir_xl_bundle.solver.model.parse import notation


class KnownNames:
    def __init__(self, known: Iterable[str]) -> None:
        self.names = {spelling for name in known for spelling in (name, notation.name_in(name))}

    @classmethod
    def of(cls, entries: Mapping[str, Entry], *more: str) -> "KnownNames":
        """A title, or a header such as "Name", "Value", is an entry that names nothing."""
        every = cls(entries)
        sound = (
            name
            for name, entry in entries.items()
            if isinstance(entry.value, float) or (entry.value and every.in_formula(entry.value))
        )
        return cls([*sound, *more])

    @classmethod
    def of_model(cls, model: Model) -> "KnownNames":
        return cls.of(model.source.values, *model.outputs, *model.parameters[1:], *_by_group(model))

    def has_exactly(self, cell: Any) -> bool:
        return isinstance(cell, str) and tidy(cell) in self.names

    def has(self, cell: Any) -> bool:
        return isinstance(cell, str) and (
            cell in self.names or names.folded(notation.name_in(tidy(cell))) in self._folded
        )

    def is_near(self, cell: Any) -> bool:
        return isinstance(cell, str) and bool(names.suggestion(tidy(cell), self.names))

    def in_formula(self, text: str) -> bool:
        """Whether the words are a formula, as "beta S I / N" is and "Rate (per day)" is not."""
        if any(sign in text for sign in "*×·^\\\\"):
            return True
        words = re.findall(NAME, text[:1000])
        found = [word for word in words if word == "N" or self.has(word) or self._runs_on(word)]
        return 2 * len(found) > len(words) or len(found) > 1

    def _runs_on(self, word: str) -> bool:
        """βSI."""
        rest = names.symbol(word)
        for name in sorted(map(names.symbol, self.names), key=len, reverse=True):
            rest = rest.replace(name, "")
        return not rest

    @cached_property
    def _folded(self) -> set[str]:
        starts = (re.sub(r"(\\(0\\)|_?0)$", "", name) for name in self.names)
        return {names.folded(name) for name in (*self.names, *starts)}


def _by_group(model: Model) -> list[str]:
    ends = [model.columns[k].removeprefix(name) for name, parts in model.totals[:1] for k in parts]
    return [name + end for end in ends for name in model.source.values]
''',

'sir_xl_bundle.cells.tables.reader': '''"""Finds the title, header, orientation and rows of a table, however it is laid out.

Each kind of table is a Layout, which says what its columns are called and what its rows look like.
No row is dropped unread: only one that holds nothing of the kind is passed over.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, product
from typing import Any, ClassVar, NamedTuple

from sir_xl_bundle.cells.values import ranges, scalars
from sir_xl_bundle.cells.values.kinds import is_blank, tidy
from sir_xl_bundle.solver.errors import InvalidInput

Cells = Sequence[Any]
# For each of a layout's columns, where it is in the range.
Order = Sequence[int | None]

NOTES = re.compile(
    r"notes?|comments?|remarks?|descriptions?|meanings?|explanation|units?|sources?|references?|"
    r"why|kommentar|bemerkung(en)?|notas?|remarques?"
)
TIME_WORDS = (
    r"t|times?|(days?|weeks?|months?|years?|hours?)( n\\w*\\.?| since .*)?|(\\w+ )?dates?|when|"
    r"elapsed|"
    r"zeit|tag|datum|woche|jour|temps|semaine|día|fecha|semana"
)
# Enough rows, and columns, to judge an arrangement by.
_SAMPLE = 60
_LONGEST_HEADING = 200


class Row(NamedTuple):
    """`cells` are in the layout's order, and `whole` as they stand in the range."""

    number: int
    place: str
    cells: Cells
    whole: Cells


@dataclass
class Table:
    """`header` is the latest that was known by its words, and `header_number` where the first is.

    `passed_over` has the other rows above the first entry. `lines` has every row, entry or not,
    with its place.
    """

    order: Order
    rows: list[Row] = field(default_factory=list)
    header: Cells = ()
    header_number: int = 0
    passed_over: list[Cells] = field(default_factory=list)
    lines: list[tuple[str, Cells]] = field(default_factory=list)


class Layout:
    """`headings` has a pattern for each column's header; the first `required` must be there."""

    name: ClassVar[str]
    wanted: ClassVar[str]
    headings: ClassVar[Sequence[str]]
    required: ClassVar[int]
    most: ClassVar[int]
    # Without a header, what stands in the columns chooses among these. The first is the usual one.
    orders: ClassVar[Sequence[Order]]
    # A header is known by its words if they name this many columns.
    least_named: ClassVar[int] = 2
    orientable: ClassVar[bool] = True
    keeps_zeros: ClassVar[bool] = False

    def heads(self, column: int, cell: Any) -> bool:
        return bool(re.fullmatch(self.headings[column], heading_word(cell)))

    def fits(self, cells: Cells) -> bool:
        """Whether the cells make a sound row."""
        raise NotImplementedError

    def is_entry(self, cells: Cells) -> bool:
        """Whether the cells are surely a row. A long table may tell more quickly than by `fits`."""
        return self.fits(cells)

    def is_attempt(self, cells: Cells) -> bool:
        """Whether the cells are meant as a row, sound or not, and so are no title or header."""
        raise NotImplementedError


def read(layout: Layout, value: Any) -> Table:
    lines = ranges.filled_rows(layout.name, value, layout.wanted, layout.most, layout.keeps_zeros)
    if not lines:
        return Table(layout.orders[0])
    counted_by, order, score = "row", *_best_order(layout, lines)
    # Turned round, it has a row for each column, and must score twice as much unless it is thin.
    width = len(lines[0][1])
    is_narrow = width < layout.required
    could_win = width > 2 * score or is_narrow or len(lines) == layout.required
    if layout.orientable and len(lines) <= _SAMPLE and score < len(lines) and could_win:
        turned = list(zip(*ranges.without_blank_edges(ranges.grid(value)), strict=True))
        across = ranges.filled_rows(
            layout.name, turned, layout.wanted, len(turned), layout.keeps_zeros
        )
        turned_order, turned_score = _best_order(layout, across)
        if turned_score > 2 * score * (not is_narrow) or (
            turned_score > score and len(lines) == layout.required
        ):
            counted_by, order, lines = "column", turned_order, across
    if (width := len(lines[0][1])) < layout.required:
        raise InvalidInput(
            f"{layout.name} has {width} column(s). Select a table of {layout.wanted}."
        )
    return _sorted(layout, lines, order, counted_by)


def heading_word(cell: Any) -> str:
    """A header's words, without their case or a unit in brackets."""
    if not isinstance(cell, str):
        return ""
    return re.sub(r" ?[(\\[].*|:$", "", tidy(cell[:_LONGEST_HEADING])).casefold().replace("_", " ")


def is_label(cell: Any) -> bool:
    return is_blank(cell) or scalars.is_heading(cell)


def _sorted(
    layout: Layout, lines: Sequence[tuple[int, Cells]], order: Order, counted_by: str
) -> Table:
    table, under_header = Table(order), False
    for k, (number, whole) in enumerate(lines):
        cells, place = _arranged(whole, table.order), f"{layout.name} {counted_by} {number}"
        table.lines.append((place, whole))
        if not layout.is_entry(cells):
            # Of two headers in a row, the second gives units.
            is_units = under_header and not layout.is_attempt(cells)
            headed = _headed_order(layout, whole, lines[k + 1 : k + _SAMPLE])
            if headed and not (is_units and _named(layout, whole) <= _named(layout, table.header)):
                table.order, table.header, under_header = headed, whole, True
                table.header_number = table.header_number or number
                continue
            filled = sum(not is_blank(cell) for cell in cells[: layout.required])
            # Among the rows, only a lone cell can be a heading.
            if not layout.is_attempt(cells) and (under_header or not table.rows or filled <= 1):
                table.passed_over += [whole] * (not table.rows)
                continue
        under_header = False
        table.rows.append(Row(number, place, cells, whole))
    return table


def _named(layout: Layout, whole: Cells) -> int:
    roles = range(len(layout.headings))
    return sum(any(layout.heads(role, cell) for cell in whole[:_SAMPLE]) for role in roles)


def _best_order(layout: Layout, lines: Sequence[tuple[int, Cells]]) -> tuple[Order, int]:
    """The usual order, unless a header or the contents clearly give another; and its sound rows."""
    sample = lines[:_SAMPLE]
    usual = _score(layout, sample, layout.orders[0])
    if usual == len(sample):
        return layout.orders[0], usual
    for k, (_, whole) in enumerate(sample):
        if layout.fits(_arranged(whole, layout.orders[0])):
            break
        if headed := _headed_order(layout, whole, sample[k + 1 :]):
            return headed, _score(layout, sample[k + 1 :], headed)
    if 2 * usual >= len(sample):  # no other order can do twice as well
        return layout.orders[0], usual
    margin = min(
        next(k for k, cell in enumerate(whole) if not is_blank(cell)) for _, whole in sample
    )
    shifted = [[None if k is None else k + margin for k in order] for order in layout.orders]
    best = max([*shifted, *layout.orders], key=lambda order: _score(layout, sample, order))
    score = _score(layout, sample, best)
    return (best, score) if score > 2 * usual else (layout.orders[0], usual)


def _headed_order(layout: Layout, whole: Cells, under: Sequence[tuple[int, Cells]]) -> Order | None:
    """The order that the row's words give, if they name enough columns."""
    has_number = any(map(scalars.is_quantity, whole[: layout.required]))
    if has_number or _named(layout, whole) < layout.least_named:
        return None
    words = dict(enumerate(map(heading_word, whole[:_SAMPLE])))
    named = [
        [k for k in words if layout.heads(role, whole[k])] for role in range(len(layout.headings))
    ]
    taken = {k for columns in named[layout.required :] for k in columns}
    unnamed: Order = [None]
    options = [columns or unnamed for columns in named]
    choices = islice(product(*options), _SAMPLE)
    orders = [_completed(choice, words, taken) for choice in choices]
    orders = [
        order for order in orders if len({*order[: layout.required]} - {None}) == layout.required
    ]
    return max(orders, key=lambda order: _score(layout, under, order), default=None)


def _completed(order: Order, words: Mapping[int, str], taken: set[int]) -> Order:
    """Columns that the header does not name take the places left, other than those of notes."""
    first = min(k for k in order if k is not None)
    spare = iter(
        k
        for k, word in words.items()
        if k not in order
        and k not in taken
        and not NOTES.fullmatch(word)
        and (k > first or order[0] is None)
    )
    return [next(spare, None) if k is None else k for k in order]


def _score(layout: Layout, lines: Sequence[tuple[int, Cells]], order: Order) -> int:
    return sum(layout.fits(_arranged(whole, order)) for _, whole in lines)


def _arranged(whole: Cells, order: Order) -> Cells:
    return [None if k is None or k >= len(whole) else whole[k] for k in order]
''',

'sir_xl_bundle.cells.tables.repeated_times': '''"""Times that come round again, and so are not repeats of one observation."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from sir_xl_bundle.cells.tables.count_column import is_gap
from sir_xl_bundle.cells.tables.reader import Row
from sir_xl_bundle.cells.values.kinds import is_blank, shown
from sir_xl_bundle.solver.errors import InvalidInput, quoted


class _Calendar(NamedTuple):
    """`words` find it in a header. A year ends at one of `lasts`, as rows may be missing."""

    unit: str
    words: str
    lasts: range


_WEEKS = _Calendar("week", r"(?i)week|wk|woche|\\bkw\\b|semaine|semana", range(50, 54))
_MONTHS = _Calendar("month", r"(?i)month|monat|\\bmois\\b|\\bmes\\b", range(12, 13))


def refuse_restart(times: Sequence[float], places: Sequence[str], labels: Sequence[Any]) -> None:
    """Week and month numbers start again at New Year. `labels` may say that the times are such."""
    header = " ".join(label[:200] for label in labels if isinstance(label, str))
    first, last = min(times, default=0.0), max(times, default=0.0)
    for calendar in (_WEEKS, _MONTHS):
        if first not in (0, 1, 2) or last not in calendar.lasts:
            continue
        row = _restart(times, calendar, is_named=bool(re.search(calendar.words, header)))
        if row is not None:
            unit = calendar.unit
            groups = f" If the rows are stacked groups, sort them by {unit}."
            raise InvalidInput(
                f"{places[row]} is {times[row]:g}, so the {unit} numbers start again after "
                f"{last:g}. Number the {unit}s straight through ({last:g}, {last + 1:g}, ...), or "
                f"give each row its date.{groups * (times[0] in (first, last))}"
            )


def refuse_groups(
    rows: Sequence[Row], times: Sequence[float], counted: int, label: int, header: Any
) -> None:
    """Two counts at one time with different labels are parts of a whole."""
    seen: dict[float, Row] = {}
    for row, time in zip(rows, times, strict=True):
        if is_gap(row.whole[counted]) or is_blank(row.whole[label]):
            continue
        earlier = seen.setdefault(time, row)
        if earlier.whole[label] != row.whole[label]:
            column = quoted(header, 20) if isinstance(header, str) and header else "a column"
            raise InvalidInput(
                f"{row.place} has the same time as {earlier.place}, but {column} differs. Add "
                "groups up with SIR_COUNTS and fit its result under your own header, or select "
                'one group. For repeats of one count, head that column "notes".'
            )


def refuse_second_clock(
    rows: Sequence[Row], times: Sequence[float], other: int, header: Any
) -> None:
    """Such as a year beside a week, of which neither is the time alone."""
    seen: dict[float, Row] = {}
    for row, time in zip(rows, times, strict=True):
        earlier = seen.setdefault(time, row)
        if earlier.whole[other] != row.whole[other]:
            raise InvalidInput(
                f"{row.place} has the same time as {earlier.place}, but {shown(header)} differs. "
                "Keep one column of times: dates, or numbers that run straight through."
            )


def _restart(times: Sequence[float], calendar: _Calendar, is_named: bool) -> int | None:
    """The first row of a new year."""
    steps = [b - a for a, b in pairwise(times)]
    leaps = [k for k, step in enumerate(steps) if abs(step) > 0.8 * calendar.lasts[0]]
    if leaps:
        forwards = 1 if steps[leaps[0]] < 0 else -1
        others = {forwards * step for step in steps if abs(step) <= 0.8 * calendar.lasts[0]}
        # Without a header only weeks in a row tell, and not if they come back to where they
        # began, as stacked groups do.
        began = min(times) if forwards > 0 else max(times)
        is_plain = calendar is _WEEKS and others <= {0, 1} and times[0] != began
        if 1 in others and min(others) >= 0 and (is_named or is_plain):
            return leaps[0] + (forwards > 0)
    # In any other order, a season shows as the two ends of the year without its middle.
    distinct = sorted(set(times))
    *smaller, hole = sorted(b - a for a, b in pairwise(distinct))
    is_season = hole > calendar.lasts[0] / 3 and distinct[-1] - distinct[-2] == 1
    if is_named and is_season and all(gap < hole / 3 for gap in smaller):
        return times.index(distinct[0])
    return None
''',

'sir_xl_bundle.cells.tables.time_column': '''"""A column of times: numbers, dates, or dates as text, which are read a column at a time."""

import datetime as dt
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from sir_xl_bundle.cells.values import date_text, scalars
from sir_xl_bundle.cells.values.kinds import shown, tidy
from sir_xl_bundle.solver import dates
from sir_xl_bundle.solver.errors import InvalidInput

_COUNTED = re.compile(r"(?i)(day|week|month|year) ?(-?[0-9]+)")
_DAY_DOT_MONTH = re.compile(r"(0[1-9]|[12][0-9]|3[01])\\.(0[1-9]|1[0-2])\\.?")
_REMEDY = "Write dates like 2024-01-31."


def is_time(cell: Any) -> bool:
    if scalars.is_quantity(cell):
        return True
    return isinstance(cell, str) and (
        date_text.looks_like_date(tidy(cell)) or bool(_COUNTED.fullmatch(tidy(cell)))
    )


def times(cells: Sequence[Any], places: Sequence[str]) -> list[float]:
    if all(type(cell) is float and abs(cell) < 1e308 for cell in cells):
        return list(cells)
    if all(isinstance(cell, dt.date) for cell in cells):
        return list(map(dates.serial, cells))
    return _read_each_day_once(cells, places)


def _read_each_day_once(cells: Sequence[Any], places: Sequence[str]) -> list[float]:
    """A long list has few days, so each day's text is read only where it first stands."""
    firsts: dict[tuple[str | int, bool], int] = {}
    days, clocks = [], []
    for k, cell in enumerate(cells):
        day, seconds = date_text.split_clock(cell) if isinstance(cell, str) else (k, None)
        days.append(firsts.setdefault((day, seconds is None), k))
        clocks.append(seconds)
    rows = list(firsts.values())
    read = dict(zip(rows, _read([cells[k] for k in rows], [places[k] for k in rows]), strict=True))
    midnights = {k: round(read[k] - (clocks[k] or 0) / date_text.DAY) for k in rows}
    return [
        read[k] if seconds is None else date_text.moment(midnights[k], seconds)
        for k, seconds in zip(days, clocks, strict=True)
    ]


def _read(cells: Sequence[Any], places: Sequence[str]) -> list[float]:
    texts = {k: tidy(cell) for k, cell in enumerate(cells) if isinstance(cell, str)}
    counted = [_COUNTED.fullmatch(text) for text in texts.values()]
    if (
        len(texts) == len(cells)
        and len({match and match[1].casefold() for match in counted} - {None}) == 1
        and all(counted)
    ):
        return [float(match[2]) for match in counted if match]
    if len(texts) == len(cells) > 2 and all(map(_DAY_DOT_MONTH.fullmatch, texts.values())):
        raise InvalidInput(f"{places[0]} is {shown(cells[0])}, a date without its year. {_REMEDY}")
    iso = {k: date for k, text in texts.items() if (date := dates.iso_date(text)) is not None}
    written = {k: x for k, x in texts.items() if k not in iso and date_text.looks_like_date(x)}
    try:
        read = iso | dict(zip(written, date_text.read_dates([*written.values()]), strict=True))
    except date_text.Unsettled as fault:
        k = list(written)[fault.index]
        raise InvalidInput(f"{places[k]} is {shown(cells[k])}, {fault}. {_REMEDY}") from None
    k = next((k for k in written if re.match(r"[0-9]{1,2}[/-][0-9]", written[k])), -1)
    if k >= 0 and len(texts) < len(cells):
        # A spreadsheet that expects 03/01 turns 01/03 into another day, and leaves 13/03 as text.
        raise InvalidInput(
            f"{places[k]} is the text {shown(cells[k])}, among cells that are not text. Those may "
            f"have day and month swapped: check them. {_REMEDY}"
        )
    return [read[k] if k in read else scalars.time(places[k], cells[k]) for k in range(len(cells))]


def observation_times(cells: Sequence[Any], places: Sequence[str]) -> list[float]:
    """Data also come with dates such as 19780131, and never with dates among day numbers."""
    found = times(cells, places)
    if min(found, default=0.0) > 1e7 and any(packed := _unpacked(found)):
        if all(packed):
            return [date for date in packed if date]
        if 2 * packed.count(None) < len(packed):
            k = packed.index(None)
            raise InvalidInput(f"{places[k]} is {shown(cells[k])}, which is not a date. {_REMEDY}")
        return found
    if _are_years_with_weeks(found):
        raise InvalidInput(
            f"{places[0]} is {shown(cells[0])}, a year with a week or a month. Give each row its "
            "date, or number the rows' weeks straight through."
        )
    for day_number, date in pairwise(sorted(set(found))):
        if dates.is_date_beside(date, day_number):
            early, late = found.index(day_number), found.index(date)
            raise InvalidInput(
                f"{places[late]} is {dates.shown_time(found[late])}, but {places[early]} is "
                f"{dates.shown_time(found[early])}. Use dates throughout, or day numbers."
            )
    return found


def _unpacked(found: Sequence[float]) -> list[dates.Date | None]:
    days = {time: dates.packed_date(time) for time in set(found)}
    return [days[time] for time in found]


def _are_years_with_weeks(found: Sequence[float]) -> bool:
    """Within one year 202051, 202052 count weeks well enough, but 202101 does not follow them."""
    plausible = all(190_000 < time < 210_000 and time % 100 in range(1, 54) for time in found)
    return plausible and len({time // 100 for time in found}) > 1
''',

'sir_xl_bundle.cells.tables.value_table': '''"""The table of values: names, each with a number or a formula."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from sir_xl_bundle.cells.results.spill import is_error
from sir_xl_bundle.cells.tables import reader
from sir_xl_bundle.cells.tables.bound_columns import MAXIMUM, MINIMUM, bound_cells, with_bounds
from sir_xl_bundle.cells.tables.group_columns import group_columns
from sir_xl_bundle.cells.tables.reader import Cells
from sir_xl_bundle.cells.values import date_text, scalars
from sir_xl_bundle.cells.values.kinds import date_serial, error_value, is_blank, tidy
from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.expression.lexer import NAME
from sir_xl_bundle.solver.limits import MAX_OBSERVATIONS
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.inputs import Entry
from sir_xl_bundle.solver.model.parse import notation
from sir_xl_bundle.solver.model.parse.groups import CONTACTS
from sir_xl_bundle.solver.model.parse.values import bare

_LABEL = re.compile(rf"\\s*{NAME}(?: ?\\(0\\))?[\\s=:]*")
# As papers give them: 0.3 (0.2-0.4), 10 (1%), or with a unit.
_ANNOTATED_NUMBER = re.compile(
    r"[0-9.,/]+%? ?[(\\[][^a-zA-Z]*[)\\]]|[0-9.,/]+ ?(?:per |/ ?(?:day|week|year)|people|(?:day|week|"
    r"year)s).*"
)
_POINTED_THOUSANDS = re.compile(r"(?<![\\w.])[1-9][0-9]{0,2}\\.[0-9]{3}(?![0-9eE])")


class _Values(reader.Layout):
    name, wanted, required, most = "values", "name, value", 2, MAX_OBSERVATIONS
    headings = (
        r"names?|symbols?|param(eter)?s?|variables?|compartments?|states?|nom|nombre",
        r"(initial |start(ing)? )?values?|initial|werte?|valeurs?|valor(es)?",
        rf"low(er)?( \\w+)?|high(er)?|upper( \\w+)?|{MINIMUM}|{MAXIMUM}",  # never the value
    )
    orders = ((0, 1), (1, 2), (0, 2), (1, 0), (1, 3), (2, 3), (0, 3))

    def fits(self, cells: Cells) -> bool:
        label, value = cells[:2]
        is_name = isinstance(label, str) and (
            label.isidentifier()
            or CONTACTS.match(label)
            or _LABEL.fullmatch(notation.name_in(label))
        )
        return bool(is_name) and scalars.is_quantity(value)

    def is_attempt(self, cells: Cells) -> bool:
        """A title costs nothing as an entry, since nothing uses it."""
        return True


def values(table: Any) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    read = reader.read(_Values(), table)
    groups = group_columns(read)
    bounds = bound_cells(read, groups.values())
    known = {bare(tidy(row.cells[0])) for row in read.rows if isinstance(row.cells[0], str)}
    for row in read.rows:
        label, value = row.cells[:2]
        if groups:
            value = row.whole[next(iter(groups.values()))]
        if error_value(label):
            raise scalars.refusal(f"the name in {row.place}", label, "a name")
        if isinstance(label, str) and (
            name := label if label.isidentifier() else bare(tidy(label))
        ):
            entry = _entry(name, value, row.place, known)
            own = {group: row.whole[k] for group, k in groups.items()}
            if not all(map(is_blank, [*own.values()][1:])):
                by_group = {
                    g: _entry(f"{name} of {g}", x, row.place, known) for g, x in own.items()
                }
                entry, value = replace(entry, by_group=by_group), 0.0  # so it is no heading
            if row.place in bounds:
                entry = with_bounds(entry, name, bounds[row.place])
            # A heading such as "Cases" over a section is no second entry.
            if name in entries and not is_blank(value) and entries[name].value is not None:
                entry = Entry(0.0, fault=f"{quoted(name)} is repeated in {row.place}. Keep one.")
            if name not in entries or not is_blank(value):
                entries[name] = entry
    return entries


def number_or_formula(name: str, cell: Any, known: Collection[str]) -> float | str:
    if is_formula(cell, known):
        return tidy(cell)
    return scalars.number(name, cell)


def is_formula(cell: Any, known: Collection[str]) -> bool:
    """Text with a name, a bracket or a product in it. 3-5 is a range, and no sum."""
    if not isinstance(cell, str) or error_value(cell) or is_error(cell):
        return False
    if scalars.is_number_text(cell) or date_serial(cell) is not None:
        return False
    if _ANNOTATED_NUMBER.fullmatch(tidy(cell)):
        return False
    return bool(re.search(r"[^\\W\\d]|[*×·^(=]|/.*/", cell)) and not _is_date(tidy(cell), known)


def _is_date(text: str, known: Collection[str]) -> bool:
    """1/dec is a formula if dec is among the `known` names, but 1 dec 2024 is a date even so."""
    if not date_text.looks_like_date(text):
        return False
    words = re.findall(NAME, text)
    if date_text.possible_dates(text):
        return bool(re.search("[0-9]{4}", text)) or not any(word in known for word in words)
    return not any(names.find(word, known) for word in words)


def _entry(name: str, cell: Any, place: str, known: Collection[str]) -> Entry:
    if type(cell) is float and abs(cell) < 1e308:
        return Entry(cell, place)
    if is_blank(cell):
        return Entry(None, place)
    if (date := date_serial(cell)) is not None:
        return Entry(date, place)
    is_dated = isinstance(cell, str) and _is_date(tidy(cell), known)
    if is_dated and len(possible := date_text.possible_dates(tidy(cell))) == 1:
        return Entry(possible.pop(), place)
    subject, value = f"{name[:24]} in {place}", None
    try:
        value = number_or_formula(subject, cell, known)
        # Wherever people are meant, 9.990 is in doubt: alone, or in 1.000 - I.
        doubtful = _POINTED_THOUSANDS.findall(value) if isinstance(value, str) else [cell]
        for number in doubtful:
            scalars.people(subject, number)
    except InvalidInput as fault:
        if value is None:
            return Entry(0.0, place, fault=str(fault))
        return Entry(value, place, fault_as_people=str(fault))
    return Entry(value, place)
''',

'sir_xl_bundle.cells.values': '''"""What one argument or one cell holds: numbers, dates, text and ranges."""
''',

'sir_xl_bundle.cells.values.date_text': '''"""Dates that cells hold as text, in any spelling that they settle among themselves."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from statistics import median

from sir_xl_bundle.solver.dates import Date, date_of

# Each month's names and their usual abbreviations, in English, French, German and Spanish.
_MONTHS = (
    "jan|january|janv|janvier|januar|jän|jänner|ene|enero",
    "feb|february|f[eé]v|f[eé]vr|f[eé]vrier|febr|februar|febrero",
    "mar|march|mars|mär|märz|marz|maerz|mrz|marzo",
    "apr|april|avr|avril|abr|abril",
    "may|mai|mayo",
    "jun|june|juin|juni|junio",
    "jul|july|juil|juill|juillet|juli|julio",
    "aug|august|ao[uû]|ao[uû]t|ago|agos|agosto",
    "sep|sept|september|septembre|septiembre",
    "oct|october|octobre|okt|oktober|octubre",
    "nov|november|novembre|noviembre",
    "d[eé]c|december|d[eé]cembre|dez|dezember|dic|diciembre",
)
_MONTH = re.compile("|".join(f"({spellings})" for spellings in _MONTHS))
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?)\\b\\.?,? *"
)
_CLOCK = re.compile(
    r"[t ,]+(\\d\\d?):(\\d\\d)(?::(\\d\\d(?:\\.\\d+)?))? ?([ap]m)?(?: ?(?:z|utc|[+-]\\d\\d:?\\d\\d))?$",
    re.IGNORECASE,
)
_FILLERS = re.compile(r"(?<=\\d)(?:st|nd|rd|th|er)\\b|\\b(?:of|de)\\b")
_WORDS, _NUMBERS, _FOREIGN = map(re.compile, (r"[^\\W\\d]+", r"[0-9]+", r"[^\\w ,./-]"))
_IN_FIGURES = re.compile(r"[0-9]+ ?([./-]) ?[0-9]+(?: ?\\1 ?[0-9]+)?\\.?")
_ISO_WEEK = re.compile(r"([0-9]{4})-?W([0-9]{2})")
_LONGEST = 60
DAY = 86_400
# Where the year, month and day are among a date's three numbers.
_YEAR_FIRST, _DAY_FIRST, _MONTH_FIRST = (0, 1, 2), (2, 1, 0), (2, 0, 1)
_Order = tuple[int, int, int]
# Excel's rule for a year of two digits: 29 is 2029, and 30 is 1930.
_PIVOT = 30
# Nobody counts an outbreak once a year, so a reading with gaps this long is the wrong one.
_TOO_SPARSE = 300


class Unsettled(ValueError):
    """The text at `index` is meant as a date, but which is not clear. The message says why."""

    def __init__(self, index: int, why: str) -> None:
        super().__init__(why)
        self.index = index


def looks_like_date(text: str) -> bool:
    """In a column of times, this is true of 01/03 too."""
    fields = _fields(text)
    return (
        fields is not None
        and (len(fields[0]) == 3 or fields[1] or "/" in text)
        and len(fields[0]) > 1
    )


def is_week(text: str) -> bool:
    return bool(_ISO_WEEK.fullmatch(text))


def split_clock(text: str) -> tuple[str, float | None]:
    """The text before a time of day, and that time in seconds, if there is one."""
    clock = _CLOCK.search(text) if ":" in text and len(text) <= _LONGEST else None
    if not clock:
        return text, None
    hour, minute, second, half = clock.groups()
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    return text[: clock.start()], 3600 * hours + 60 * int(minute) + float(second or 0)


def moment(day: float, seconds: float) -> Date:
    """Worked in seconds, so that one moment has one serial number however it is written."""
    return Date((day * DAY + seconds) / DAY)


def possible_dates(text: str) -> set[Date]:
    """On its own, even 1.2.2024 could be either way round."""
    try:
        return set(_readings(0, text.replace(".", "/")).values())
    except Unsettled:
        return set()


def read_dates(texts: Sequence[str]) -> list[Date]:
    """Every text must look like a date. Those with the day and month in figures share one order."""
    readings = [_readings(index, text) for index, text in enumerate(texts)]
    columns: list[list[Date | None]] = []
    for order in (_YEAR_FIRST, _DAY_FIRST, _MONTH_FIRST):
        column = [one.get(order, one.get(None)) for one in readings]
        if None not in column and column not in columns:
            columns.append(column)
    settled = [[date for date in column if date is not None] for column in columns]
    if len(settled) > 1:
        settled = [column for column in settled if _usual_gap(column) < _TOO_SPARSE] or settled
    if len(settled) == 1:
        return settled[0]
    if settled:
        index = next(k for k, pair in enumerate(zip(*settled, strict=True)) if len(set(pair)) > 1)
        raise Unsettled(index, "and no date shows whether the day or the month comes first")
    index = max(k for k, one in enumerate(readings) if len(one) == min(map(len, readings)))
    raise Unsettled(index, "and the dates do not agree on whether the day or the month comes first")


def _fields(text: str) -> tuple[list[str], bool, float] | None:
    """The numbers, a named month's in the middle; whether it was named; the time of day."""
    if len(text) > _LONGEST:
        return None
    if week := _ISO_WEEK.fullmatch(text):
        with suppress(ValueError):
            text = dt.date.fromisocalendar(int(week[1]), int(week[2]), 1).isoformat()
    text, seconds = split_clock(_WEEKDAY.sub("", text.casefold()))
    text = _FILLERS.sub("", text)
    words, numbers = _WORDS.findall(text), _NUMBERS.findall(text)
    if _FOREIGN.search(text) or len(words) > 1 or any(len(n) > 4 for n in numbers):
        return None
    if not words:
        spelt = _IN_FIGURES.fullmatch(text)
        grouped = len(numbers) == 3 and len(numbers[1]) > 2
        return (numbers, False, seconds or 0.0) if spelt and not grouped else None
    month = _MONTH.fullmatch(words[0])
    if not month or not 1 <= len(numbers) <= 2:
        return None
    return [numbers[0], str(month.lastindex), *numbers[1:]], True, seconds or 0.0


def _readings(index: int, text: str) -> dict[_Order | None, Date]:
    """Under None, if the text settles itself."""
    numbers, has_name, seconds = _fields(text) or ([], False, 0.0)
    if len(numbers) < 3:
        raise Unsettled(index, "which is a date without its year or its day")
    orders = [_YEAR_FIRST, _DAY_FIRST, _MONTH_FIRST]
    if len(numbers[0]) == 4:
        orders = [_YEAR_FIRST]
    elif has_name or "." in text.split(" ")[0]:
        orders = [_DAY_FIRST]
    found: dict[_Order | None, Date] = {}
    for order in orders:
        year, month, day = (int(numbers[k]) for k in order)
        if len(numbers[order[0]]) == 2:
            year += 2000 if year < _PIVOT else 1900
        if year > 1500 and (date := date_of(year, month, day)) is not None:
            found[order if orders[1:] else None] = moment(date, seconds)
    if not found:
        raise Unsettled(index, "which is not a date in the calendar")
    return found


def _usual_gap(column: Sequence[float]) -> float:
    return median([b - a for a, b in pairwise(sorted(set(column)))] or [0.0])
''',

'sir_xl_bundle.cells.values.kinds': '''"""What a cell holds, whichever host handed it over."""

import datetime as dt
from typing import Any

from sir_xl_bundle.solver.dates import iso_date, serial
from sir_xl_bundle.solver.errors import quoted

# COM reports an error cell as an int: this offset plus Excel's own error number.
_COM_OFFSET = -2146828288
_ERRORS_BY_CODE = {
    _COM_OFFSET + number: name
    for number, name in {
        2000: "#NULL!",
        2007: "#DIV/0!",
        2015: "#VALUE!",
        2023: "#REF!",
        2029: "#NAME?",
        2036: "#NUM!",
        2042: "#N/A",
        2043: "#GETTING_DATA",
        2045: "#SPILL!",
        2046: "#CONNECT!",
        2047: "#BLOCKED!",
        2048: "#UNKNOWN!",
        2049: "#FIELD!",
        2050: "#CALC!",
        2051: "#BUSY!",
    }.items()
}
ERROR_VALUES = (*_ERRORS_BY_CODE.values(), "#PYTHON!")
_COM_OMITTED = -2147352572

_INVISIBLE = dict.fromkeys(map(ord, "\\u200b\\u200e\\u200f\\u2060\\ufeff"))


def tidy(text: str) -> str:
    """Text without invisible marks or surrounding space, and with single plain spaces inside."""
    return " ".join((text if text.isascii() else text.translate(_INVISIBLE)).split())


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return not tidy(cell)
    if type(cell) is int:
        return cell == _COM_OMITTED
    return cell is None or type(cell).__name__ == "JsNull"  # newer Pyodide's own null


def is_zero(cell: Any) -> bool:
    """Some hosts pass a blank cell as 0."""
    return type(cell) in (int, float) and bool(cell == 0)


def error_value(cell: Any) -> str | None:
    """The spreadsheet error, such as #N/A, that the cell holds."""
    if type(cell) is int:  # hosts pass real numbers as floats
        return _ERRORS_BY_CODE.get(cell)
    if isinstance(cell, str) and (name := cell.strip().upper()) in ERROR_VALUES:
        return name
    return None


def date_serial(cell: Any) -> float | None:
    """The serial number of a date, or of text such as 2024-01-31."""
    if isinstance(cell, str):
        return iso_date(tidy(cell))
    return serial(cell) if isinstance(cell, dt.date) else None


def shown(cell: Any) -> str:
    """The cell as an error message shows it."""
    if is_blank(cell):
        return "blank"
    if error := error_value(cell):
        return error
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, str):
        return quoted(tidy(cell))
    if isinstance(cell, dt.date):
        return f"a date ({cell.isoformat()[:10]})"
    if isinstance(cell, float) or (isinstance(cell, int) and abs(cell) < 1e15):
        return f"{cell:.10g}"
    return "not a usable value"
''',

'sir_xl_bundle.cells.values.number_text': '''"""Numbers that a cell holds as text, as people in different countries type them."""

import re

_LOOK_ALIKES = str.maketrans({"\\u2212": "-", "\\u2013": "-", "\\u2044": "/", "\\u2019": "'"})
_LOOK_ALIKES |= {ord("０") + digit: str(digit) for digit in range(10)}
_SHAPE = re.compile(r"([+-]?) ?([0-9.,' ]*[0-9.,])([eE][+-]?[0-9]+)? ?(%?)")
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_UNGROUPED = re.compile(r"[0-9]+[.,]?[0-9]*|[.,][0-9]+")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\\2[0-9]{3})*)(?:(?!\\2)[.,]([0-9]*))?")
# No number that a person types is longer, and the patterns stay quick.
_LONGEST = 100


class AmbiguousComma(ValueError):
    """Text such as 1,000, which is a thousand in some countries and one in others."""


def parse_number(text: str) -> float | None:
    """The number that `text` spells, or None. Runs of white space must be single spaces."""
    if len(text) > _LONGEST:
        return None
    plain = text if text.isascii() else text.translate(_LOOK_ALIKES)
    above, slash, below = plain.partition("/")
    numerator = _decimal(above.strip())
    if not slash or numerator is None:
        return numerator
    denominator = _decimal(below.strip())
    return numerator / denominator if denominator else None


def _decimal(text: str) -> float | None:
    shape = _SHAPE.fullmatch(text)
    if not shape:
        return None
    sign, digits, exponent, percent = shape.groups("")
    if _AMBIGUOUS.fullmatch(digits) and not exponent:
        raise AmbiguousComma(text)
    if _UNGROUPED.fullmatch(digits):
        plain = digits.replace(",", ".")
    elif grouped := _GROUPED.fullmatch(digits):
        plain = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    else:
        return None
    return float(sign + plain + exponent) / (100 if percent else 1)
''',

'sir_xl_bundle.cells.values.ranges': '''"""The shapes that an argument arrives in: one cell, a row, a column or a table."""

from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple, overload

import numpy as np

from sir_xl_bundle.cells.values.kinds import error_value, is_blank, is_zero, shown
from sir_xl_bundle.solver.errors import InvalidInput

Grid = Sequence[Sequence[Any]]


class Line(NamedTuple):
    """A row or a column of cells, without its blank tail; `size` includes the tail."""

    cells: Sequence[Any]
    counted_by: str
    size: int

    def place(self, name: str, index: int) -> str:
        return f"{name} {self.counted_by} {index + 1}"


class Places(Sequence[str]):
    """Such as "times row 5" for each number, written out only when a message needs one."""

    def __init__(self, words: str, numbers: Sequence[int]) -> None:
        self.words, self.numbers = words, numbers

    def __len__(self) -> int:
        return len(self.numbers)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> "Places": ...
    def __getitem__(self, index: int | slice) -> "str | Places":
        if isinstance(index, slice):
            return Places(self.words, self.numbers[index])
        return f"{self.words} {self.numbers[index]}"


def grid(value: Any) -> Grid:
    """The argument as rows of cells. A flat list is a column."""
    if isinstance(value, np.ndarray | np.generic | range):
        value = np.asarray(value).tolist()
    if not isinstance(value, list | tuple):
        return [[value]]
    if value and all(isinstance(row, list | tuple) for row in value):
        widths = set(map(len, value))
        if len(widths) == 1 and 0 not in widths:
            return value
        width = max(1, *widths)
        return [[*row, *[None] * (width - len(row))] for row in value]
    return [[cell] for cell in value] or [[None]]


def is_single(rows: Grid) -> bool:
    return len(rows) == 1 and len(rows[0]) == 1


def is_omitted(value: Any) -> bool:
    """Whether the argument is one blank cell, or was left out."""
    if type(value) is float:
        return False
    rows = grid(value)
    return is_single(rows) and is_blank(rows[0][0])


def single(name: str, value: Any) -> Any:
    rows = grid(value)
    if not is_single(rows):
        raise InvalidInput(
            f"{name} is a range of {len(rows):,} x {len(rows[0]):,} cells. Give one cell or value."
        )
    return rows[0][0]


def line(name: str, value: Any) -> Line:
    rows = grid(value)
    if len(rows[0]) == 1:
        cells, counted_by = [row[0] for row in rows], "row"
    elif len(rows) == 1:
        cells, counted_by = list(rows[0]), "column"
    else:
        raise InvalidInput(
            f"{name} is a range of {len(rows):,} x {len(rows[0]):,} cells. "
            "Give one column or one row."
        )
    return Line(cells[: _filled_length(cells)], counted_by, len(cells))


def without_blank_edges(rows: Grid) -> Grid:
    """The range without blank rows below it and blank columns to its right."""
    if is_single(rows):
        return rows
    height = max(1, _filled_height(rows))
    width = max(1, *map(_filled_length, rows[:height]))
    return [row[:width] for row in rows[:height]]


def filled_rows(
    name: str, value: Any, columns: str, most: int, keep_zeros: bool = False
) -> list[tuple[int, Sequence[Any]]]:
    """The rows of a table that are not blank, each with its number in the range.

    A row of nothing but zeros is blank too, unless the table is of data, which `keep_zeros`.
    """
    rows = grid(value)
    if is_single(rows) and (is_blank(rows[0][0]) or error_value(rows[0][0])):
        raise InvalidInput(f"{name} is {shown(rows[0][0])}. Select a table of {columns}.")
    rows = without_padding(rows[: _filled_height(rows)])
    numbered = (
        (number, cells)
        for number, cells in enumerate(rows, 1)
        if (_filled_length(cells) if keep_zeros else not _is_all_zero(cells))
    )
    filled = list(islice(numbered, most + 2))
    if len(filled) > most + 1:  # one more, for a header
        raise InvalidInput(f"{name} has more than {most:,} rows, which is the limit. Use fewer.")
    return filled


def without_padding(rows: Grid) -> Grid:
    """Without the rows of zeros at its end. A single one is an observation: day 0, no cases."""
    end, zeros = len(rows), 0
    while end and _is_all_zero(rows[end - 1]):
        end -= 1
        zeros += any(map(is_zero, rows[end]))
    return rows[:end] if zeros > 1 else rows


def _is_all_zero(cells: Sequence[Any]) -> bool:
    return all(is_zero(cell) or is_blank(cell) for cell in cells)


def _filled_height(rows: Grid) -> int:
    return max(_filled_length([row[k] for row in rows]) for k in range(len(rows[0])))


def _filled_length(cells: Sequence[Any]) -> int:
    end = len(cells)
    # A whole-column reference has a million blanks, so the cheap tests come first.
    while end and ((last := cells[end - 1]) is None or last == "" or is_blank(last)):
        end -= 1
    return end
''',

'sir_xl_bundle.cells.values.scalars': '''"""Arguments that are one number, one time or one word."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

from sir_xl_bundle.cells.results.spill import is_error
from sir_xl_bundle.cells.values import date_text
from sir_xl_bundle.cells.values.kinds import date_serial, error_value, is_blank, shown, tidy
from sir_xl_bundle.cells.values.number_text import AmbiguousComma, parse_number
from sir_xl_bundle.cells.values.ranges import single
from sir_xl_bundle.solver import checks, dates
from sir_xl_bundle.solver.errors import InvalidInput

POINTED_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\\.[0-9]{3}")


def number(name: str, value: Any) -> float:
    """A count or a rate."""
    if type(value) is float and math.isfinite(value):
        return value
    cell = single(name, value)
    result = _numeric(name, cell)
    if result is not None:
        return result
    if (date := date_serial(cell)) is not None:
        raise dates.typed_fraction(name, date)
    raise refusal(name, cell, "a number")


def rate(name: str, value: Any) -> float:
    """A rate or a step. Lite and Calc pass a date as a plain number, so its size must tell."""
    result = number(name, value)
    if dates.is_typed_fraction(result):
        raise dates.typed_fraction(name, result)
    return result


def people(name: str, value: Any) -> float:
    """A number of people, for which the text 9.990 is as ambiguous as 9,990."""
    result = number(name, value)
    cell = None if type(value) is float else single(name, value)
    if isinstance(cell, str) and POINTED_THOUSANDS.fullmatch(typed := tidy(cell)):
        raise InvalidInput(
            f"{name} is {shown(cell)}, where the point may mark thousands. "
            f"Type {typed.replace('.', '')}, or {result:g} as a number and not as text."
        )
    return result


def time(name: str, value: Any) -> float:
    """A number, or a date as its serial number."""
    if type(value) is float and math.isfinite(value):
        return value
    cell = single(name, value)
    result = _numeric(name, cell)
    if result is None:
        result = date_serial(cell)
    if result is None and isinstance(cell, str):
        possible = date_text.possible_dates(tidy(cell))
        result = possible.pop() if len(possible) == 1 else None
    if result is None:
        raise refusal(name, cell, "a number or a date (as text, write a date like 2024-01-31)")
    return result


def optional_number(name: str, value: Any) -> float | None:
    return None if value is None else number(name, value)


def optional_rate(name: str, value: Any) -> float | None:
    return None if value is None else rate(name, value)


def optional_time(name: str, value: Any) -> float | None:
    return None if value is None else time(name, value)


def text(name: str, value: Any, wanted: str) -> str:
    cell = single(name, value)
    if not isinstance(cell, str) or is_blank(cell) or error_value(cell):
        raise refusal(name, cell, wanted)
    return tidy(cell)


def optional_text(name: str, value: Any, wanted: str) -> str | None:
    return None if value is None else text(name, value, wanted)


def option(name: str, value: Any, options: Sequence[str]) -> str:
    """One of `options`, typed in any letter case."""
    if type(value) is str and value in options:
        return value
    return checks.choice(name, text(name, value, f'a name such as "{options[0]}"'), options)


def is_number_text(cell: str) -> bool:
    try:
        return parse_number(tidy(cell)) is not None
    except AmbiguousComma:
        return True


def is_quantity(cell: Any) -> bool:
    """Whether the cell is a number or a date, or text that spells one."""
    if type(cell) is float:
        return True
    if isinstance(cell, str):
        return is_number_text(cell) or date_serial(cell) is not None
    return not (is_blank(cell) or isinstance(cell, bool) or error_value(cell))


def is_heading(cell: Any) -> bool:
    """Whether the cell is words, as a header is, and not a number, date or error, or a typo."""
    if not isinstance(cell, str) or error_value(cell):
        return False
    words = tidy(cell)
    return any(map(str.isalpha, words)) and words[0] not in "0123456789+-.,\\u2212"


def refusal(name: str, cell: Any, wanted: str) -> InvalidInput:
    if error_value(cell):
        return InvalidInput(f"{name} is {shown(cell)}. Fix the cell that gives this error.")
    if is_error(cell):
        return InvalidInput(f"{name} holds another formula's error message. Fix that cell first.")
    return InvalidInput(f"{name} is {shown(cell)}. Enter {wanted}.")


def _numeric(name: str, cell: Any) -> float | None:
    result: float | None = None
    if isinstance(cell, str):
        try:
            result = parse_number(tidy(cell))
        except AmbiguousComma as ambiguous:
            typed = str(ambiguous)
            raise InvalidInput(
                f"{name} is {shown(cell)}, which is ambiguous. "
                f"Type {typed.replace(',', '')} or {typed.replace(',', '.')}."
            ) from None
    elif isinstance(cell, int | float | Decimal | Real):
        if isinstance(cell, bool) or error_value(cell) or is_blank(cell):
            return None
        try:
            result = float(cell)
        except (OverflowError, ValueError):  # a huge int, or a signalling Decimal NaN
            return None
    return result if result is not None and math.isfinite(result) else None
''',

'sir_xl_bundle.solver': '''"""The mathematics, for use from Python. It knows nothing of spreadsheets.

The names below are the public ones; the modules behind them may change.
"""

from sir_xl_bundle.solver.analysis.elasticity import elasticities
from sir_xl_bundle.solver.analysis.explanation import explain
from sir_xl_bundle.solver.analysis.prcc import rank_correlations, sample_metric
from sir_xl_bundle.solver.analysis.summary import summarize_model
from sir_xl_bundle.solver.analysis.sweep import sweep
from sir_xl_bundle.solver.analysis.working import NextGeneration, next_generation
from sir_xl_bundle.solver.closed.curves import r0, reproduction_curve, solve_sir, step_sir
from sir_xl_bundle.solver.closed.outbreak import Outbreak
from sir_xl_bundle.solver.closed.step_check import check_steps
from sir_xl_bundle.solver.closed.summary import summarize, summary_grid
from sir_xl_bundle.solver.errors import FitFailed, IntegrationFailed, InvalidInput
from sir_xl_bundle.solver.fitting.data import Series
from sir_xl_bundle.solver.fitting.engine import Estimate, Fit
from sir_xl_bundle.solver.fitting.model import fit_model
from sir_xl_bundle.solver.fitting.sir import fit_sir
from sir_xl_bundle.solver.incidence.counts import count_cases
from sir_xl_bundle.solver.incidence.growth import estimate_growth
from sir_xl_bundle.solver.incidence.renewal import estimate_rt
from sir_xl_bundle.solver.model.inputs import Change, Flow
from sir_xl_bundle.solver.model.model import Model
from sir_xl_bundle.solver.ode.solve import solve_model
from sir_xl_bundle.solver.stochastic.simulate import simulate
from sir_xl_bundle.solver.table import Table

__all__ = [
    "Change",
    "Estimate",
    "Fit",
    "FitFailed",
    "Flow",
    "IntegrationFailed",
    "InvalidInput",
    "Model",
    "NextGeneration",
    "Outbreak",
    "Series",
    "Table",
    "check_steps",
    "count_cases",
    "elasticities",
    "estimate_growth",
    "estimate_rt",
    "explain",
    "fit_model",
    "fit_sir",
    "next_generation",
    "r0",
    "rank_correlations",
    "reproduction_curve",
    "sample_metric",
    "simulate",
    "solve_model",
    "solve_sir",
    "step_sir",
    "summarize",
    "summarize_model",
    "summary_grid",
    "sweep",
]
''',

'sir_xl_bundle.solver.analysis': '''"""Questions about any model: its thresholds, peaks and equilibrium, and sweeps of those."""
''',

'sir_xl_bundle.solver.analysis.batch_equilibrium': '''"""Equilibria of many points at once, or NaN where the caller must solve a point alone.

Every point is run from its own start until it has nearly settled, and Newton's method finishes it.
Continuation from a neighbour would skip the run, but cannot tell when a point has crossed into
the basin of another stable state.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sir_xl_bundle.solver.analysis.metrics import Metric
from sir_xl_bundle.solver.analysis.newton import Newton
from sir_xl_bundle.solver.expression.ast import TIMES, positions_in, state
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode.batch_course import BatchCourse, Marks
from sir_xl_bundle.solver.ode.batch_solver import MOST_STEPS, BatchSolver, Lanes
from sir_xl_bundle.solver.table import Floats

# Only the work ends a run, so its end is put this many spans away.
_SPANS = 1e10
# Newton's method supplies the last digits, so even a recurring epidemic needs no tighter steps.
_TOLERANCE = 1e-7
# Between two looks a settled compartment moves by less than a share of itself, or it falls and is
# below a share of its peak. The state found must then be near, as a share of the peak.
_STEPS_PER_LOOK, _STILL, _GONE, _NEAR = 12, 1e-6, 1e-4, 2e-4
# Near a threshold a run creeps, like 1/t, and has about as far to go as its present speed would
# take it in as many looks again. After this many, that may be this share of the population.
_FEWEST_LOOKS, _CREEP = 20, 1e-3
# A rise below this share of the peak is the noise of a compartment that has underflowed.
_NOISE = 1e-250
# If this much work, about a second's, settles under half the points, the model is stiff or slow.
_TRIAL_WORK = 8e7
# Numbers in the arrays of one call of Newton's method, which bounds the memory.
_MOST_CELLS = 2_000_000


def is_autonomous(model: System) -> bool:
    """Whether the rates use neither time nor a counter."""
    used = positions_in([flow.rate for flow in model.transfers], "state")
    return not model.uses & TIMES and used <= set(range(len(model.compartments)))


class _Ends(NamedTuple):
    """Where each point settled, its rise since the look before, and the looks that it took."""

    states: Floats
    rises: Floats
    looks: Floats
    peaks: Floats
    parameters: Floats


class BatchEquilibrium:
    def __init__(self, course: BatchCourse, metric: Metric) -> None:
        self.model, self.columns = course.model, list(metric.columns)
        far = course.t_start + _SPANS * (course.t_end - course.t_start)
        people = [state(k) for k in range(len(self.model.compartments))]
        self.solver = BatchSolver(BatchCourse(self.model, course.t_start, far), people, _TOLERANCE)
        self.newton = Newton(self.model)
        self.must_settle = [*np.flatnonzero(self.newton.matters), *self.columns]

    def measure(self, tries: Floats, spend: Callable[[float, float], None]) -> Floats:
        """spend(work, share of the block done) hears of each step."""
        ends, results = self._run(tries, spend), np.full(tries.shape[1], np.nan)
        settled, width = np.flatnonzero(ends.looks), len(ends.states)
        most = max(_MOST_CELLS // (width * self.model.size), 1)
        for part in (settled[k : k + most] for k in range(0, len(settled), most)):
            results[part] = self._finish(_Ends(*(table[..., part] for table in ends)))
            spend(len(part) * width * (self.model.size + width**2), 1.0)
        return results

    def _finish(self, ends: _Ends) -> Floats:
        counters = np.zeros((len(self.model.counters), len(ends.looks)))
        self.newton.hold(0.0, list(ends.parameters), counters)
        scale, alive = ends.peaks[self.newton.matters].max(axis=0, initial=0.0), ends.peaks > 0
        roots, _, found = self.newton.roots(ends.states, scale, alive)
        # Among neutral states, as of a final size, the root depends on where the method starts.
        earlier = self.newton.roots(ends.states - ends.rises, scale, alive).states
        is_sure = np.abs(roots - earlier) * ends.looks <= _STILL * roots
        reach = 2 * np.abs(ends.rises) * ends.looks * is_sure[self.must_settle].all(axis=0)
        is_near = np.abs(roots - ends.states) <= _NEAR * ends.peaks + reach
        found &= is_near[self.must_settle].all(axis=0)
        return np.where(found, roots[self.columns].sum(axis=0), np.nan)

    def _run(self, tries: Floats, spend: Callable[[float, float], None]) -> _Ends:
        solver, count, work = self.solver, tries.shape[1], 0.0
        lanes = solver.start(tries)
        states, rises, peaks = np.zeros((3, solver.outputs, count))
        ends = _Ends(
            states, rises, np.zeros(count), peaks, np.empty((len(lanes.parameters), count))
        )
        states[:, lanes.index] = peaks[:, lanes.index] = lanes.curve
        for taken in itertools.count(1):
            left = len(lanes.t) / count
            if not lanes.are_worth_a_step(taken) or (work > _TRIAL_WORK and left > 0.5):
                break
            work += solver.work(lanes)
            spend(solver.work(lanes), 1 - left * (1 - taken / MOST_STEPS))
            lanes = solver.step(lanes)
            over = solver.is_lost(lanes)
            if (arrived := lanes.t == lanes.stop).any():
                solver.restart(lanes, arrived)
                states[:, lanes.index[arrived]] = np.nan  # a jump says nothing of settling
            if taken % _STEPS_PER_LOOK == 0:
                over |= self._look(lanes, ends, taken // _STEPS_PER_LOOK)
            if over.any():
                lanes = lanes.only(~over)
        return ends

    def _look(self, lanes: Lanes, ends: _Ends, looks: int) -> Marks:
        """Notes where the points are, and marks those that have settled after their last change."""
        index, now = lanes.index, lanes.curve
        rise, peak = now - ends.states[:, index], np.maximum(ends.peaks[:, index], np.abs(now))
        is_still = np.abs(rise) <= _STILL * now
        is_still |= (rise <= _NOISE * peak) & (now <= _GONE * peak)
        if looks >= _FEWEST_LOOKS:
            fastest = np.minimum(np.abs(ends.rises[:, index]), _CREEP * peak.max(axis=0) / looks)
            is_still |= np.abs(rise) < fastest
        done = np.asarray(is_still[self.must_settle].all(axis=0))
        done &= (lanes.stops <= lanes.t).all(axis=0)
        ends.states[:, index], ends.rises[:, index], ends.peaks[:, index] = now, rise, peak
        ends.parameters[:, index], ends.looks[index[done]] = lanes.parameters, looks
        return done
''',

'sir_xl_bundle.solver.analysis.batch_metrics': '''"""A peak or a final value for many points at once.

It answers NaN wherever it cannot vouch for 1e-5, and the caller then solves that point alone.
"""

import itertools
from collections.abc import Callable

import numpy as np

from sir_xl_bundle.solver.analysis import metrics
from sir_xl_bundle.solver.analysis.batch_peaks import BatchPeaks
from sir_xl_bundle.solver.analysis.metrics import Metric
from sir_xl_bundle.solver.analysis.peaks import curve_and_derivative
from sir_xl_bundle.solver.ode.batch_course import BatchCourse
from sir_xl_bundle.solver.ode.batch_solver import BatchSolver, Lanes
from sir_xl_bundle.solver.table import Floats

# Where a dwindling compartment cannot matter again, it is followed down to this share of the seed.
_NEGLIGIBLE = 1e-3


class BatchMetric:
    def __init__(self, course: BatchCourse, metric: Metric) -> None:
        self.course, self.metric = course, metric
        self.solver = BatchSolver(course, curve_and_derivative(course.model, *metric.curve))

    def measure(self, tries: Floats, spend: Callable[[float, float], None]) -> Floats:
        """spend(work, share of the block done) hears of each step."""
        results, waiting = np.full(tries.shape[1], np.nan), np.arange(tries.shape[1])
        for floor in (_NEGLIGIBLE, None)[self.solver.can_recur :]:
            if waiting.size:
                lanes = self.solver.start(tries[:, waiting], floor)
                found, heights = self._follow(lanes, len(waiting), spend)
                is_sure = heights[lanes.index] > 100 * _NEGLIGIBLE * lanes.seeds
                again = lanes.index[~is_sure & ~np.isnan(heights[lanes.index]) & bool(floor)]
                found[again] = np.nan
                results[waiting], waiting = found, waiting[again]
        return results

    def _follow(
        self, lanes: Lanes, count: int, spend: Callable[[float, float], None]
    ) -> tuple[Floats, Floats]:
        """The metric, and the height that it belongs to."""
        solver, t_start, t_end = self.solver, self.course.t_start, self.course.t_end
        finals, peaks = np.full(count, np.nan), BatchPeaks(solver.method, count)
        wants_peak = self.metric.kind != metrics.FINAL
        peaks.note_edge(lanes, lanes.t == t_start)
        for taken in itertools.count():
            if not lanes.are_worth_a_step(taken):
                break
            before, lanes = lanes, solver.step(lanes)
            if wants_peak and (turned := (before.curve[1] > 0) & (lanes.curve[1] <= 0)).any():
                peaks.note_turn(before.only(turned), lanes.curve[:, turned])
            over = solver.is_lost(lanes)
            if (arrived := lanes.t == lanes.stop).any():
                peaks.note_edge(lanes, arrived)
                if len(lanes.stops):
                    solver.restart(lanes, arrived)
                    peaks.note_edge(lanes, arrived)
                over |= ~np.isfinite(lanes.y).all(axis=0)
                done = (lanes.t == t_end) & ~over
                finals[lanes.index[done]] = lanes.curve[0, done]
                over |= done
            if over.any():
                lanes = lanes.only(~over)
            spend(solver.work(lanes), 1 - (t_end - lanes.t).sum() / (count * (t_end - t_start)))
        if not wants_peak:
            return finals, np.abs(finals)
        heights, times = peaks.highest(finals)
        return heights if self.metric.kind == metrics.PEAK else times, heights
''',

'sir_xl_bundle.solver.analysis.batch_peaks': '''"""Collects the turns that many points' curves pass, and finds each point's highest."""

import numpy as np

from sir_xl_bundle.solver.ode.arrays import Indices
from sir_xl_bundle.solver.ode.batch_course import Marks
from sir_xl_bundle.solver.ode.batch_dop853 import BatchDOP853
from sir_xl_bundle.solver.ode.batch_solver import Lanes
from sir_xl_bundle.solver.table import Floats

_SECANT_STEPS = 3
# Heights this close cannot be told apart at the tolerance of the steps, so neither can their times.
_TOO_CLOSE = 2e-6
# Turns whose rough height is below this share of the best so far are not looked at again.
_CONTENDING = 0.9


class BatchPeaks:
    def __init__(self, method: BatchDOP853, count: int) -> None:
        self.method = method
        self.best = np.full(count, -np.inf)
        self.edges: list[tuple[Indices, Floats, Floats]] = []
        self.turns: list[tuple[Floats | Indices, ...]] = []

    def note_edge(self, lanes: Lanes, marks: Marks) -> None:
        index, heights = lanes.index[marks], lanes.curve[0, marks]
        self.edges.append((index, lanes.t[marks], heights))
        self.best[index] = np.fmax(self.best[index], heights)

    def note_turn(self, lanes: Lanes, after: Floats) -> None:
        """The curve turns down within the lanes' step, to the height and derivative `after`."""
        index, h, before = lanes.index, lanes.h, lanes.curve
        at_most = np.maximum(before[0] + h * before[1], after[0] - h * after[1])
        best = self.best[index]
        kept = at_most >= best - (1 - _CONTENDING) * np.abs(best)
        self.best[index] = np.fmax(best, np.maximum(before[0], after[0]))
        if kept.any():
            start = lanes.y, lanes.derivative, lanes.parameters, lanes.limits
            given = index, lanes.t, h, *start, before, after
            self.turns.append(tuple(table[..., kept] for table in given))

    def highest(self, finals: Floats) -> tuple[Floats, Floats]:
        """Each point's height and time: NaN without a final value, as is the time in a tie."""
        index, times, heights = map(
            np.concatenate, zip(*self.edges, *self._polished(), strict=True)
        )
        tops, first, last = np.full((3, len(finals)), [[-np.inf], [np.inf], [-np.inf]])
        np.maximum.at(tops, index, heights)
        close = heights >= tops[index] - _TOO_CLOSE * np.abs(tops[index])
        np.minimum.at(first, index[close], times[close])
        np.maximum.at(last, index[close], times[close])
        tops[np.isnan(finals)] = np.nan
        return tops, np.where((first == last) & (tops == tops), first, np.nan)

    def _polished(self) -> list[tuple[Indices, Floats, Floats]]:
        """From the top of a cubic through the step's ends, by steps of ever better length."""
        if not self.turns:
            return []
        joined = [np.concatenate(tables, axis=-1) for tables in zip(*self.turns, strict=True)]
        index, t, h, y, derivative, parameters, limits, (low, rising), (high, falling) = joined
        mean, p = (high - low) / h, list(parameters)
        bend, turn = 3 * (rising + falling - 2 * mean), 3 * mean - 2 * rising - falling
        root = np.sqrt(np.maximum(turn**2 - bend * rising, 0.0))
        share = np.clip(np.nan_to_num(rising / (root - turn), nan=0.5), 0.0, 1.0)
        reach, curvature = h * share, np.minimum(2 * (bend * share + turn) / h, -1e-300)
        earlier: tuple[Floats, Floats] | None = None
        for _ in range(_SECANT_STEPS):
            reached, _ = self.method.step(t, y, derivative, reach, p, limits)
            height, gradient = self.method.wanted(
                np.clip(t + reach, *limits), p, reached, np.empty((2, len(t)))
            )
            if earlier:
                secant = (gradient - earlier[1]) / (reach - earlier[0])
                curvature = np.where(
                    (secant < 0) & (np.abs(reach - earlier[0]) > 1e-9 * h), secant, curvature
                )
            earlier, reach = (reach, gradient), np.clip(reach - gradient / curvature, 0.0, h)
        move = reach - (earlier or (reach,))[0]
        # A corner, or a plateau whose derivative is all round-off, does not settle.
        is_level = np.abs(gradient) * h <= 1e-7 * np.abs(height)
        settled = np.abs(move) <= 1e-4 * h
        times = np.where(settled, t + reach, np.nan)
        return [(index, times, np.where(settled | is_level, height + gradient * move / 2, np.nan))]
''',

'sir_xl_bundle.solver.analysis.declarations': '''"""What the user says of a model's compartments: in two rows of values, or else by their names."""

import re
from typing import NamedTuple

from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.system import System

INFECTED, PROTECTED = "infected compartments", "protected compartments"
# Only where the same mathematics has two meanings does a name decide.
_NAMES = {
    "susceptible": re.compile(r"[Ss](?:[\\dA-Z_].*|[a-z]|[Uu]s.*)?"),
    "infected": re.compile(r"[Ii](?:[\\dA-Z_].*|[a-z]|[Nn]f.*)?"),
    "protected": re.compile(r"(?i)(s_?)?(v\\w?\\d*|v_\\w+|(va[cx]|imm|prot).*)"),
}


class Declarations(NamedTuple):
    """None where values have no such row."""

    infected: set[int] | None
    protected: set[int] | None


def declarations_of(model: System) -> Declarations:
    infected, protected = _listed(model, INFECTED), _listed(model, PROTECTED)
    for k in sorted((infected or set()) & (protected or set()))[:1]:
        raise InvalidInput(
            f'{quoted(plain_name(model, k))} is in both "{INFECTED}" and "{PROTECTED}". Keep one.'
        )
    return Declarations(infected, protected)


def is_named(meaning: str, model: System, column: int) -> bool:
    return bool(_NAMES[meaning].fullmatch(plain_name(model, column)))


def plain_name(model: System, column: int) -> str:
    """Without its group's."""
    return next((name for name, parts in model.totals if column in parts), model.columns[column])


def _listed(model: System, label: str) -> set[int] | None:
    entries = [
        entry
        for typed, entry in model.unused_values
        if re.sub(r"[\\s_-]+", " ", typed.casefold()) in (label, label[:-1])
        if entry.fault or entry.value is not None
    ]
    if not entries:
        return None
    (entry, *others), count = entries, len(model.compartments)
    if others or entry.fault or entry.by_group:
        raise InvalidInput(
            f'"{label}" in values needs one row, with one cell that lists them, such as "E, I".'
        )
    known = {name: parts for name, parts in model.outputs.items() if parts[0] < count}
    text = entry.value if isinstance(entry.value, str) else f"{entry.value:g}"
    words = re.findall(r"[^\\s,;+&]+", re.sub(r"\\sand\\s", " ", text))
    if text.strip().casefold() == "none" and text not in known:
        return set()
    for word in [word for word in words if not names.find(word, known)] if words else [text]:
        listed = ", ".join(dict.fromkeys(plain_name(model, k) for k in range(count)))
        raise InvalidInput(
            f'"{label}" in {entry.place} has {quoted(word, 20)}, which is no compartment. '
            f'Write "none", or choose from {listed}.'
        )
    return {k for word in words for k in known[names.find(word, known) or word]}
''',

'sir_xl_bundle.solver.analysis.disease_free': '''"""The disease-free equilibrium: where a model comes to rest once infection is taken away."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from sir_xl_bundle.solver.analysis.declarations import plain_name
from sir_xl_bundle.solver.analysis.infection import Infection
from sir_xl_bundle.solver.analysis.protection import Classes
from sir_xl_bundle.solver.analysis.routes import Route, moves_of
from sir_xl_bundle.solver.expression.ast import positions_in
from sir_xl_bundle.solver.graph import components, edges_of, reachable, reversed_edges
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import arrays
from sir_xl_bundle.solver.ode.arrays import Indices
from sir_xl_bundle.solver.ode.batch_course import Marks
from sir_xl_bundle.solver.ode.jacobian import RateJacobian
from sir_xl_bundle.solver.ode.steady_state import Populations, steady_state
from sir_xl_bundle.solver.table import Floats

# If the rates are in proportion to a population at each of these multiples, nothing sets its size.
_MULTIPLES = (1e-9, 1e9)


class DiseaseFree:
    """Parameters and columns have a row for each name, and a column for each point."""

    def __init__(
        self, model: System, routes: Sequence[Route], infection: Infection, classes: Classes
    ) -> None:
        self.model, self.routes, self.infection, self.classes = model, routes, infection, classes
        self.moves = moves_of(routes, infection.new)
        everyone = range(len(model.compartments))
        self.moving = [k for k in everyone if k not in classes.emptied | classes.tallies]
        flows = [one for one in classes.persisting if {one.source, one.target} & {*self.moving}]
        self.flows = [one for one in flows if one.source not in classes.emptied]

    def state(self, t: float, parameters: Floats, columns: Floats, for_r0: bool = False) -> Floats:
        """NaN at a point that does not come to rest. For r0, nobody is protected."""
        state = self._returned(self.classes.emptied, columns, columns)
        for position, members, own, is_exact in self._left_out():
            missing = parameters[position] - state[members].sum(axis=0)
            weights = state[own] + 1e-300
            extra = (missing if is_exact else missing.clip(0)) * weights / weights.sum(axis=0)
            state[own] = np.maximum(state[own] + extra, 0.0)
        if not all(for_r0 and self._stays_at_home(flow) for flow in self.flows):
            state[self.moving] = self._at_rest(t, parameters, state).T
        if not for_r0:
            return state
        return self._returned(self.classes.protected, state, state + 1e-30 * columns)

    def _stays_at_home(self, flow: Route) -> bool:
        """Whether it only moves people among one wholly susceptible class and its protected."""
        if flow.source is None or flow.target is None:
            return False
        return (
            len({a for k in (flow.source, flow.target) for a in self.classes.homes.get(k, [k])})
            == 1
        )

    def _returned(self, leaving: Collection[int], columns: Floats, sizes: Floats) -> Floats:
        """Those with several homes are shared out by the homes' `sizes`."""
        state = columns.copy()
        for k in leaving:
            weights = sizes[self.classes.homes[k]] + 1e-300
            state[self.classes.homes[k]] += columns[k] * (weights / weights.sum(axis=0))
        state[[*leaving, *self.infection.infected]] = 0.0
        return state

    def _left_out(self) -> Iterator[tuple[int, list[int], list[int], bool]]:
        """A closed population whose cases leave the model has the size N, if there is only one.

        With its N come its members, its susceptible, and whether no compartment holds recovered.
        """
        model, infected = self.model, set(self.infection.infected)
        found: dict[str, list[tuple[list[int], list[int], bool]]] = {}
        for members in components(range(len(model.compartments)), self.moves):
            cases = infected.intersection(members)
            ends = {one.target for one in self.routes if one.source in cases} - cases
            homes = sorted({home for k in cases for home in self.classes.homes[k]} - infected)
            is_born = any(one.source is None and one.target in members for one in self.flows)
            if homes and None in ends and not is_born:
                group = model.columns[homes[0]].removeprefix(plain_name(model, homes[0]))
                found.setdefault(f"N{group}", []).append((members, homes, ends == {None}))
        for name, populations in found.items():
            if name in model.parameters and len(populations) == 1:
                yield model.parameters.index(name), *populations[0]

    def _at_rest(self, t: float, parameters: Floats, state: Floats) -> Floats:
        used = parameters[sorted(positions_in([one.rate for one in self.flows], "parameter"))]
        if all((table == table[:, :1]).all() for table in (used, state)):  # as in a sweep of beta
            parameters, state = parameters[:, :1], state[:, :1]
        start, populations = state[self.moving].T, self._populations
        field = partial(self._field, t, parameters, state)
        return steady_state(field, start, populations, self._unset_sizes(field, start))

    def _unset_sizes(self, field: Callable[..., tuple[Floats, ...]], start: Floats) -> Marks:
        """For each point and population, whether it is closed, or its rates scale with it."""
        members, _, must_last = self._populations
        occupied, points = start + start.mean(axis=1, keepdims=True), np.arange(len(start))
        rates, turnover, _ = field(occupied, points, with_jacobian=False)

        def scales_with(own: Floats) -> Marks:
            strays = np.zeros_like(rates)
            for multiple in _MULTIPLES:
                scaled = field(occupied * multiple**own, points, with_jacobian=False)[0]
                strays += ~(np.abs(scaled / multiple - rates) <= 1e-12 * turnover)
            in_proportion: Marks = strays @ members.T == 0
            return in_proportion

        is_closed = ~(members @ self._stoichiometry).any(axis=1)
        unset = scales_with(members.sum(axis=0)) & must_last
        # One population may set the size of another, so each is then scaled alone.
        for row in np.flatnonzero(unset.any(axis=0) & ~is_closed & (len(members) > 1)):
            unset[:, row] &= scales_with(members[row])[:, row]
        held: Marks = unset | (is_closed & must_last)
        return held

    def _field(
        self,
        t: float,
        parameters: Floats,
        state: Floats,
        x: Floats,
        points: Indices,
        with_jacobian: bool = True,
    ) -> tuple[Floats, Floats, Floats]:
        columns, p = state[:, points], list(parameters[:, points])
        columns[self.moving] = x.T
        rates = arrays.stacked(self._rates(t, p, columns), points.shape)
        for j, flow in enumerate(self.flows):
            if flow.source is not None and flow.spontaneous:  # a constant flow empties its source
                rates[j, (columns[flow.source] == 0) & ~(rates[j] < 0)] = 0.0
        moves = self._stoichiometry
        jacobian = moves @ self._jacobian.at(t, p, columns) if with_jacobian else x
        return (
            (moves @ rates).T,
            (np.abs(moves) @ np.abs(rates)).T,
            np.where(jacobian == jacobian, jacobian, 0),
        )

    @cached_property
    def _system(self) -> System:
        return replace(self.model, transfers=tuple(self.flows))

    @cached_property
    def _rates(self) -> arrays.Formulas:
        return arrays.formulas([one.rate for one in self.flows], len(self.model.compartments))

    @cached_property
    def _jacobian(self) -> RateJacobian:
        return RateJacobian(self._system, self.moving)

    @cached_property
    def _stoichiometry(self) -> Floats:
        return arrays.stoichiometry(self._system)[self.moving]

    @cached_property
    def _populations(self) -> Populations:
        """People who move between compartments, with any that are born in proportion to them."""
        pairs = [(k, target) for k, targets in self.moves.items() for target in targets]
        pairs += [(k, home) for k in self.classes.protected for home in self.classes.homes[k]]
        births = [(k, x.target or 0) for x in self.flows if x.source is None for k in x.drivers]
        births = [pair for pair in births if pair[0] in self.moving]
        edges = edges_of([*pairs, *(pair[::-1] for pair in pairs), *births])
        backward, onward = reversed_edges(edges), partial(reachable, edges)
        leading = {k for k in self.moving if {*reachable(backward, [k])} <= {*onward([k])}}
        needed = {k for one in self.infection.new for k in (one.exposed, *one.drivers)}
        found = components(self.moving, edges)
        return Populations(
            np.array([[k in one for k in self.moving] for one in found], dtype=float),
            np.array([[k in {*one} & leading for k in self.moving] for one in found], dtype=float),
            np.array([not needed.isdisjoint(one) for one in found]),
        )
''',

'sir_xl_bundle.solver.analysis.elasticity': '''"""Elasticities, or normalised forward sensitivity indices: (p / M) dM/dp (Chitnis, 2008).

The derivative is taken from each side, to second order. If the sides differ, there is a kink.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sir_xl_bundle.solver import dates
from sir_xl_bundle.solver.analysis import metrics
from sir_xl_bundle.solver.analysis.metric_formula import MetricFormula, read_metric
from sir_xl_bundle.solver.analysis.points import measure_points, share_that_fits
from sir_xl_bundle.solver.analysis.summary import Analyst
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.expression.ast import (
    Node,
    difference,
    is_constant,
    names_in,
    number,
    with_leaves,
)
from sir_xl_bundle.solver.model import names as spelling
from sir_xl_bundle.solver.model.compile.varied import Names, with_places
from sir_xl_bundle.solver.model.inputs import Change
from sir_xl_bundle.solver.model.model import Model
from sir_xl_bundle.solver.model.reading import Reading
from sir_xl_bundle.solver.model.time_parameters import date_parameters
from sir_xl_bundle.solver.ode.course import checked_course
from sir_xl_bundle.solver.table import Floats
from sir_xl_bundle.solver.times import span

# Relative steps. A shorter one is tried where a longer may have crossed a kink that is only near.
# They are not round, since the sides agree by accident if a kink lies at 2/3 of a step.
_STEPS = (7.3e-3, 7.3e-4, 7.3e-5, 7.3e-6)
_OFFSETS = np.array([-2.0, -1.0, 1.0, 2.0])
# The sides agree to within this, or this share of an elasticity above 1.
_AGREEMENT = 1e-4
# Below this, an elasticity is the solver's round-off.
_ROUND_OFF = 1e-7


class Elasticity(NamedTuple):
    """`elasticity` is NaN where the value or the metric is 0, or the metric has a kink."""

    value: float
    elasticity: float


def elasticities(
    model: Model,
    t_start: float,
    t_end: float,
    metric: str,
    names: Names = (),
    changes: Sequence[Change] = (),
) -> dict[str, Elasticity]:
    """For `names`, or else every parameter in use that is a number. Formulas follow each one."""
    span(t_start, t_end)
    read = partial(read_metric, model, metric, t_start, t_end, changes)
    plain = read()
    plain.refuse_text()
    reading = model.reading_with(changes, plain.observed)
    numbers = _numbers(reading, plain)
    varied = with_places(names) or [
        (name, "values") for name in numbers if name not in reading.draft.columns
    ]
    if not varied:
        raise InvalidInput("the model has no parameters. Give its numbers names, in values.")
    base = _measured(plain)
    tree = _in_elapsed_time(plain, base)
    centre = float(replace(plain, tree=tree).combined(base)[0])
    # To vary a formula is to displace it, and then it would not follow the other names.
    together = [one for one in varied if spelling.find(one[0], reading.draft.places) in numbers]
    found: dict[tuple[str, str], tuple[str, Elasticity]] = {}
    for part in filter(None, [together, *([one] for one in varied if one not in together)]):
        formula = replace(read(part), tree=tree)
        found |= dict(zip(part, _of_varied(formula, centre, len(varied)), strict=True))
    return dict(found[one] for one in varied)


def _numbers(reading: Reading, formula: MetricFormula) -> list[str]:
    """The names in use that depend on no other, in the order of values."""
    draft, rows = reading.draft, list(reading.vocabulary.values.entries)
    constants = [name for name, one in draft.formulas.items() if not names_in(one.tree)]
    in_use = [name for name in formula.system.parameters if name in draft.numbers]
    in_use += [name for name in constants if is_constant(draft.formulas[name].tree)]

    def row(name: str) -> int:
        """A group's value stands where its plain name does."""
        own = (k for k, other in enumerate(rows) if name.startswith(f"{other}_"))
        return rows.index(name) if name in rows else next(own, len(rows))

    return sorted(in_use, key=row)


def _measured(formula: MetricFormula) -> list[Floats]:
    """Solved in the open, so that a run that fails says why."""
    course = checked_course(formula.system, formula.t_start, formula.t_end)
    found = Analyst(formula.system, formula.metrics).measure(course)
    return [np.array([x]) for x in found.values()]


def _in_elapsed_time(formula: MetricFormula, base: Sequence[Floats]) -> Node:
    """A share of a peak's time would depend on where the calendar begins. So it counts from
    t_start, and so does each date that a formula sets it against."""
    kinds = [one.kind for one in formula.metrics.values()]
    if metrics.PEAK_TIME not in kinds or not (formula.alone or dates.is_date(formula.t_start)):
        return formula.tree

    def elapsed(leaf: Node) -> Node:
        if leaf.kind == "state":
            kind, value = kinds[int(leaf.value)], float(base[int(leaf.value)][0])
            is_time = kind == metrics.PEAK_TIME or (kind == metrics.START and dates.is_date(value))
        else:
            is_time = dates.is_date(leaf.value)
        return difference(leaf, number(formula.t_start)) if is_time else leaf

    return with_leaves(formula.tree, elapsed)


def _of_varied(formula: MetricFormula, centre: float, count: int) -> list[tuple[str, Elasticity]]:
    system, t_start = formula.system, formula.t_start
    values = np.array([system.parameter_values[k] for k in system.varied])
    # A share of a date would depend on where the calendar begins, so dates count from t_start.
    dated = date_parameters(system, t_start)
    sizes = values - [t_start * (k in dated) for k in system.varied]
    found = np.full(len(values), np.nan)
    waiting = np.flatnonzero((sizes != 0) & (centre != 0) & math.isfinite(centre))
    for step in _STEPS:
        if waiting.size:
            shifts = np.kron(np.diag(sizes)[:, waiting], step * _OFFSETS)
            refusal = partial(_too_many, count)
            around = measure_points(formula, values[:, None] + shifts, "values", refusal, True)
            found[waiting] = _derivative((around.reshape(-1, 4).T - centre) / (centre * step))
            waiting = waiting[np.isnan(found[waiting])]
    return [
        (system.parameters[k], Elasticity(float(value), float(elasticity)))
        for k, value, elasticity in zip(system.varied, values, found, strict=True)
    ]


def _derivative(gains: Floats) -> Floats:
    """From the gains at each of the offsets; NaN where the two sides differ."""
    far_left, left, right, far_right = gains
    central = (8 * (right - left) - (far_right - far_left)) / 12
    disagreement = (4 * (right + left) - (far_right + far_left)) / 2
    is_smooth = np.abs(disagreement) <= _AGREEMENT * np.maximum(np.abs(central), 1.0)
    return np.where(is_smooth, np.where(np.abs(central) < _ROUND_OFF, 0.0, central), np.nan)


def _too_many(count: int, seconds: float) -> InvalidInput:
    return InvalidInput(
        f"{count:,} names are too many for this model and metric. List "
        f"{share_that_fits(count, seconds):,} or fewer in names, or use an earlier t_end."
    )
''',

'sir_xl_bundle.solver.analysis.equilibrium': '''"""The state that a run tends to, or circles, once nothing changes any more.

The run is made longer and longer. Newton's method proposes a state from where it has got to, and
that state is accepted only when the run has come to rest there or has swung around it.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sir_xl_bundle.solver.analysis.infection import Unknown
from sir_xl_bundle.solver.analysis.newton import NO_TREND, Newton
from sir_xl_bundle.solver.errors import IntegrationFailed, InvalidInput
from sir_xl_bundle.solver.expression.ast import TIMES, Node
from sir_xl_bundle.solver.model.system import Event, Transfer
from sir_xl_bundle.solver.ode import arrays
from sir_xl_bundle.solver.ode.batch_course import Marks
from sir_xl_bundle.solver.ode.course import Course
from sir_xl_bundle.solver.ode.lsoda import PreciseSolver
from sir_xl_bundle.solver.ode.segments import Splitter
from sir_xl_bundle.solver.table import Floats

_SAMPLES, _LONGER, _MOST_RUNS = 800, 4.0, 18
# No longer run begins after this many evaluations of a small model, which take a few seconds.
_MOST_EVALUATIONS = 1_000_000
# A run is at rest within this share of the population; circling, after this many crossings.
_AT_REST, _CROSSINGS = 1e-7, 3
# A compartment below this share of the population is judged as if it held that much.
_SMALLEST = 1e-4
# Below this share of the population is no swing, nor below this share of an eigenvalue's size.
_STILL, _NO_SWING = 1e-6, 1e-3
# The share of the population imported in a span, where troughs need a floor.
_IMPORTED = 1e-30


class Equilibrium(NamedTuple):
    """A compartment that only collects people for ever is NaN, and so is no period."""

    compartments: Floats
    stability: str
    period: float


class Equilibria:
    def __init__(self, solver: PreciseSolver) -> None:
        self.solver, self.model = solver, solver.model
        self.count, self.newton = len(self.model.compartments), Newton(self.model)
        self.matters = self.newton.matters

    def find(self, course: Course) -> Equilibrium:
        """Raises Unknown if there is none to be found."""
        last_change = max([course.t_start, *course.moments])
        with np.errstate(all="ignore"):
            found = self._search(self.solver, course, last_change)
            if not found and self.count:
                with suppress(IntegrationFailed, InvalidInput):
                    imported = self._with_imports(course, last_change)
                    solver = PreciseSolver(imported.model)
                    found = self._search(solver, imported, last_change)
                    self.solver.spent += solver.spent
        if not found:
            raise Unknown(
                "A long run neither comes to rest nor circles one state, as far as it can be "
                "followed."
            )
        return found

    def _search(
        self, solver: PreciseSolver, course: Course, last_change: float
    ) -> Equilibrium | None:
        length = max(course.span, last_change - course.t_start)
        self.far = last_change + length * _LONGER**_MOST_RUNS
        allowed = solver.spent + _MOST_EVALUATIONS / solver.cost
        for power in range(_MOST_RUNS * bool(self.count)):
            if solver.spent > allowed:
                break
            times = last_change + np.linspace(0, length * _LONGER**power, _SAMPLES)
            longer = Course(course.splitter, course.t_start, times[-1], course.values)
            try:
                rows = solver.solve(longer, times)
            except (IntegrationFailed, InvalidInput):
                break
            self.parameters = longer.parameters_at(times[-1:])[:, 0].tolist()
            self.newton.hold(self.far, self.parameters, rows[-1, self.count :, None])
            if self._has_stopped_changing(times[-1], rows) and (found := self._settled(rows)):
                return found
        return None

    def _with_imports(self, course: Course, since: float) -> Course:
        """The same run, with a trace imported into each compartment that has people at `since`.

        Where births are slow, the troughs between epidemics are deeper than a float can follow.
        Imports put a floor under them. Newton's method still works on the model without imports.
        """
        until = Course(course.splitter, course.t_start, max(since, course.t_end), course.values)
        model, people = self.model, self.solver.solve(until, np.array([since]))
        rate = Node("parameter", (), len(model.parameters))
        size = Node("number", value=_IMPORTED * people[0, : self.count].max() / course.span)
        occupied = np.flatnonzero(people[0, : self.count] > 0).tolist()
        model = replace(
            model,
            parameters=(*model.parameters, "imports"),
            parameter_values=(*(course.values or model.parameter_values), 0.0),
            transfers=(*model.transfers, *(Transfer(None, k, (), rate, "") for k in occupied)),
            events=(*model.events, Event(Node("number", value=since), rate, size, "", "", False)),
        )
        return Course(Splitter(model), course.t_start, course.t_end)

    def _has_stopped_changing(self, t: float, rows: Floats) -> bool:
        """Whether the rates have, from t on, stopped moving with time itself."""
        if not self.model.uses & TIMES:
            return True
        people = np.abs(rows).mean(axis=0)[:, None] + 1e-3 * np.abs(rows).mean()
        # Square roots of primes, so that no period divides them all.
        far = self.far * (1 + np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37]) % 1)
        near = t + np.geomspace(1e-13, 1, 400) * (self.far - t)
        at_far, at_near = (
            arrays.stacked(self.newton.rates(x, self.parameters, people), x.shape)
            for x in (far, near)
        )
        slack = 1e-9 * np.abs(at_near).max(axis=1, keepdims=True)
        is_final = np.abs(np.hstack([at_near, at_far]) - at_far[:, :1]) <= slack
        if not is_final[:, len(near) * 3 // 4 :].all():
            raise Unknown(
                "The rates keep moving with time, so no state is at rest. For the state that "
                "seasons swing around, set their amplitude to 0."
            )
        return bool(is_final.all())

    def _settled(self, rows: Floats) -> Equilibrium | None:
        people = rows[:, : self.count]
        scale, late = np.abs(people[:, self.matters]).max(initial=0.0), people[_SAMPLES // 4 :]
        scale = scale or 1.0
        alive = people.any(axis=0) & self.matters
        for start, is_end in ((people[-1], True), (late.mean(axis=0), False)):
            roots = self.newton.roots(start[:, None], np.array([scale]), alive[:, None])
            if not roots.found[0]:
                continue
            state, jacobian = roots.states[:, 0], roots.jacobians[0]
            gaps = (late - state)[:, self.matters]
            # Among neutral states Newton's method may miss by the whole gap, so a small compartment
            # that stays occupied must be near by its own measure.
            sizes = np.where(state > 0, state.clip(_SMALLEST * scale, scale), scale)
            at_rest = is_end and (np.abs(gaps[-1]) <= _AT_REST * sizes[self.matters]).all()
            can_swing = np.linalg.eigvals(jacobian[np.ix_(alive, alive)]).imag.any()
            if at_rest or (can_swing and _circles(gaps, scale)):
                return self._described(state, scale, jacobian)
        return None

    def _described(self, state: Floats, scale: float, jacobian: Floats) -> Equilibrium:
        size, occupied = np.abs(jacobian).max(), self.matters & (state > 0)
        modes = self._modes(jacobian, scale, self.matters)
        trend = modes.real.max(initial=-math.inf) if modes.size else 0.0
        stability = (
            "neutral" if abs(trend) <= NO_TREND * size else "stable" if trend < 0 else "unstable"
        )
        # An empty compartment cannot go below zero, so it cannot swing around it.
        modes = self._modes(jacobian, scale, occupied)
        swings = modes[np.abs(modes.imag) > _NO_SWING * np.abs(modes) + NO_TREND * size]
        period = 2 * math.pi / abs(swings[swings.real.argmax()].imag) if swings.size else math.nan
        return Equilibrium(state, stability, float(period))

    def _modes(self, jacobian: Floats, scale: float, among: Marks) -> NDArray[Any]:
        basis = self._moving_directions(scale, among)
        return np.linalg.eigvals(basis.T @ jacobian[np.ix_(among, among)] @ basis)

    def _moving_directions(self, scale: float, among: Marks) -> Floats:
        """Those in which a run can move at all. A conserved total says nothing of stability."""
        trials = scale * np.random.default_rng(0).uniform(0.05, 1, (self.count, 2 * self.count + 8))
        trials[self.matters & ~among] = 0.0
        flows = np.nan_to_num(self.newton.flows(trials), posinf=0, neginf=0)
        changes = (self.newton.stoichiometry @ flows)[among]
        if not changes.size:
            return np.zeros((0, 0))
        directions, sizes, _ = np.linalg.svd(changes, full_matrices=False)
        return directions[:, sizes > 1e-12 * sizes.max()]


def _circles(gaps: Floats, scale: float) -> bool:
    """Whether each compartment that is still away from the state keeps crossing it."""
    crossings = (np.diff(np.sign(gaps), axis=0) != 0).sum(axis=0)
    away = np.abs(gaps[-1]) > _STILL * scale
    return bool(away.any() and (crossings[away] >= _CROSSINGS).all())
''',

'sir_xl_bundle.solver.analysis.explanation': '''"""How a model was read, and why a metric of it would be n/a."""

from collections.abc import Iterator, Sequence

import numpy as np

from sir_xl_bundle.solver import dates
from sir_xl_bundle.solver.analysis.infection import Unknown
from sir_xl_bundle.solver.analysis.summary import Analyst
from sir_xl_bundle.solver.analysis.working import working_of
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.expression.ast import distinct
from sir_xl_bundle.solver.model.explanation import NO_EQUILIBRIUM, NO_R0, NOTE, rows_of
from sir_xl_bundle.solver.model.inputs import Change
from sir_xl_bundle.solver.model.model import Model
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode.course import Course
from sir_xl_bundle.solver.ode.segments import Splitter

# No span is given, and the search for an equilibrium lengthens whichever it starts from.
_FIRST_SPAN = 100.0


def explain(model: Model, changes: Sequence[Change] = ()) -> list[tuple[str, str]]:
    """Pairs of item and reading: each equation, N, each formula and change, and then any notes.

    A long equation runs on in further pairs, whose item is blank. Before the notes comes the
    reason, if the model has no R0 or no equilibrium.
    """
    reading = model.reading_with(changes)
    rows = rows_of(reading)
    notes = [row for row in rows if row[0] == NOTE]
    return [*rows[: len(rows) - len(notes)], *_reasons(reading.system), *notes]


def _reasons(model: System) -> Iterator[tuple[str, str]]:
    t_start, analyst = _likely_start(model), Analyst(model, {})
    try:
        course = Course(Splitter(model), t_start, t_start + _FIRST_SPAN)
    except InvalidInput:  # it suits another t_start, or SIR_MODEL will say what is wrong
        return
    try:
        reason = working_of(course).reason
    except InvalidInput as fault:  # in a declaration, which nothing but r0 and its kin reads
        reason = str(fault)
    if reason:
        yield NO_R0, reason
    try:
        for k in np.flatnonzero(np.isnan(analyst.equilibria.find(course).compartments))[:1]:
            yield NO_EQUILIBRIUM, f"{model.columns[k][:40]} collects people for ever."
    except Unknown as unknown:
        yield NO_EQUILIBRIUM, str(unknown)


def _likely_start(model: System) -> float:
    """0, or just before the first date that a change or a rate has."""
    start = model.start(0.0)
    times = [start.value_or_nan(event.time) for event in model.events]
    in_rates = (start.value(n) for n in distinct(f.rate for f in model.transfers) if not n.parts)
    times += [time for time in (*model.parameter_values, *in_rates) if isinstance(time, dates.Date)]
    return min((time - 1 for time in times if dates.is_date(time)), default=0.0)
''',

'sir_xl_bundle.solver.analysis.implicit_susceptibles': '''"""Gathers infection whose susceptible have no compartment, as in beta*I*(N-I)/N, into one flow.

Multiplied out, such a rate is births and deaths of the infected. It is known by its loss: a force
of infection times the compartment itself, beside a gain of that force times the population's size.
"""

from collections.abc import Sequence
from dataclasses import replace

from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.expression.ast import Node, added, state, times
from sir_xl_bundle.solver.expression.polynomial import Algebra, Term
from sir_xl_bundle.solver.model.system import Transfer


def with_infection_gathered(flows: Sequence[Transfer], k: int, moves_too: bool) -> list[Transfer]:
    """Flows that add up to the same equations.

    With `moves_too`, a gain may be one that was paired with an equal loss elsewhere, as the 0.3*y
    of 0.3*y*(1-x) is if y loses as much.
    """
    own = [
        flow
        for flow in flows
        if {flow.source, flow.target} == {k, None} or (moves_too and flow.target == k)
    ]
    algebra = Algebra()
    try:
        terms = [
            (term.scaled(1 if flow.target == k else -1), flow)
            for flow in own
            for term in algebra.terms(flow.rate)
        ]
        products, left = _factored(algebra, terms, k)
    except InvalidInput:  # too many terms to multiply out
        products = []
    if not products:
        return list(flows)
    result = [flow for flow in flows if flow not in own]
    result.append(Transfer(None, k, (), added(products), own[0].place))
    for term, flow in terms:
        rate = algebra.node(term if flow.target == k else term.scaled(-1))
        if (term, flow) in left:
            result.append(replace(flow, rate=rate))
        elif flow.source not in (k, None):
            result.append(replace(flow, rate=rate, target=None))
    return result


def _factored(
    algebra: Algebra, terms: Sequence[tuple[Term, Transfer]], k: int
) -> tuple[list[Node], list[tuple[Term, Transfer]]]:
    """Each force times those who are left, and the terms that are in no such product."""
    (own,), products, left = algebra.terms(state(k)), [], list(terms)
    for loss in sorted(terms, key=lambda one: len(one[0].powers)):
        force = loss[0].times(own, -1).scaled(-1)
        is_loss = loss in left and force.size > 0 and algebra.has_factor(loss[0], k)
        if not (is_loss and any(power > 0 for _, power in algebra.states_in(force))):
            continue
        shares = [(one, one[0].times(force, -1)) for one in left]
        shares = [(one, share) for one, share in shares if all(n > 0 for _, n in share.powers)]
        sizes = {share.powers for _, share in shares if share.size > 0}
        # With nothing but a number in the force, a recovery of 0.1*I is a multiple of it too.
        is_named = any(pair[1] > 0 for pair in {*force.powers} - {*algebra.states_in(force)})
        taken = [
            (one, share)
            for one, share in shares
            if share.size > 0
            or algebra.states_in(share)
            or (is_named and share.powers not in sizes)
        ]
        if sizes:
            products.append(times(algebra.node(force), added(algebra.node(x) for _, x in taken)))
            for one, _ in taken:
                left.remove(one)
    return products, left
''',

'sir_xl_bundle.solver.analysis.infection': '''"""The infected compartments: those on a cycle of transmission, from a case to the next case."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from sir_xl_bundle.solver.analysis.declarations import INFECTED, Declarations, is_named, plain_name
from sir_xl_bundle.solver.analysis.routes import Route, moves_of
from sir_xl_bundle.solver.graph import edges_of, reachable, reversed_edges, strong_components
from sir_xl_bundle.solver.model.system import System

ADD_ROW = f'Add a row "{INFECTED}" to values, with a list such as "E, I".'


class Unknown(Exception):
    """A metric cannot be given. The message says why."""


@dataclass(frozen=True)
class Infection:
    """`new` are the flows into the `infected` from the others.

    `predators` spread as an infection does. `assumed` has each tie that was broken.
    """

    infected: list[int]
    new: list[Route]
    predators: set[int]
    assumed: list[str]


def infection_of(model: System, routes: Sequence[Route], declared: Declarations) -> Infection:
    graph = _Transmission(model, routes)
    infected = declared.infected
    if infected is None:
        infected = graph.infected(declared.protected)
    new = [route for route in routes if _enters(route, infected)]
    # A reservoir may grow logistically, which is no infection where there is another.
    new = [route for route in new if not _is_logistic(route)] or new
    if not any(route.drivers & infected for route in new):
        if graph.predators:
            raise Unknown(f"{graph.assumed[-1]} If it is one: {ADD_ROW}")
        if declared.infected is not None:
            raise Unknown(
                f'No flow into the "{INFECTED}" rises with them. List in that row all who pass on '
                "the infection, and all who are on their way to that, such as E."
            )
        raise Unknown(
            "No flow passes on an infection. One must move people at a rate that stops when there "
            f"are no infected, as beta*S*I/N does. If one does: {ADD_ROW}"
        )
    return Infection(sorted(infected), new, graph.predators, graph.assumed)


def _enters(route: Route, members: Collection[int]) -> bool:
    origin = route.source if route.exposed is None else route.exposed
    is_outside = origin is not None and (origin not in members or origin == route.target)
    return route.target in members and is_outside


def _is_logistic(route: Route) -> bool:
    return route.exposed == route.target and route.drivers == {route.target}


class _Transmission:
    """An edge leads from a compartment to those that its people infect, move to or shed into."""

    def __init__(self, model: System, routes: Sequence[Route]) -> None:
        self.model, self.routes = model, routes
        self.contacts = [route for route in routes if route.exposed is not None]
        self.moves = moves_of(route for route in routes if route.spontaneous)
        self.predators: set[int] = set()
        self.assumed: list[str] = []

    def infected(self, protected: Collection[int] | None) -> set[int]:
        edges, cycles = self._cycles()
        growing = [one for one in cycles if all(map(_is_logistic, self._entries(one)))]
        others = [one for one in cycles if one not in growing]
        cycles = others or [one for one in growing if self._is_left(one) or self._tie_for_i(one)]
        cycles = self._without_predators([one for one in cycles if one.isdisjoint(protected or ())])
        # What spreads only among cases is no infection: an immune response, or a rumour's end.
        for cycle in sorted(cycles, key=self._fills_unprompted, reverse=True):
            rest = [one for one in cycles if one is not cycle]
            cases = {k for one in rest for k in one}
            if all(cases & {route.exposed, *route.needed} for route in self._entries(cycle)):
                cycles = rest
        members = {k for cycle in self._without_imitators(cycles) for k in cycle}
        return reachable(edges, members).keys() & reachable(reversed_edges(edges), members).keys()

    def _cycles(self) -> tuple[dict[int, set[int]], list[set[int]]]:
        """Imported cases would put the susceptible on a cycle, so their moves are then left out.

        Progression that is merely quickened by another compartment does not put that one on it.
        """
        importing, progressing = set[int | None](), set[int | None]()
        while True:
            edges = edges_of(
                (origin, one.target)
                for one in self.routes
                for origin in (
                    *([one.source] if one.spontaneous and one.source not in importing else ()),
                    *(() if one.spontaneous and one.source in progressing else one.drivers),
                )
            )
            found = map(set, strong_components(range(len(self.model.compartments)), edges))
            cycles = [one for one in found if self._contacts_in(one)]
            closed = {self._upstream(one) for one in cycles if not self._entries(one)} - importing
            inner = {x.source for one in cycles for x in self._contacts_in(one) if x.source in one}
            if closed:
                importing |= closed
            elif inner - progressing:
                progressing |= inner
            else:
                return edges, [one for one in cycles if self._entries(one)]

    def _contacts_in(self, cycle: set[int]) -> list[Route]:
        return [one for one in self.contacts if one.target in cycle and one.drivers & cycle]

    def _entries(self, cycle: set[int]) -> list[Route]:
        return [route for route in self._contacts_in(cycle) if _enters(route, cycle)]

    def _upstream(self, cycle: set[int]) -> int:
        """Of the compartments that contacts draw on, the one that cases come to last, if ever."""
        contacts = self._contacts_in(cycle)
        steps = reachable(self.moves, [one.target or 0 for one in contacts])
        return max((one.exposed or 0 for one in contacts), key=lambda k: steps.get(k, len(steps)))

    def _is_left(self, cycle: set[int]) -> bool:
        return any(one.source in cycle and one.target not in cycle for one in self.routes)

    def _fills_unprompted(self, cycle: set[int]) -> bool:
        return any(
            x.spontaneous and x.target in cycle and x.source not in cycle for x in self.routes
        )

    def _ends(self, cycle: set[int]) -> set[int]:
        return {end for k in cycle for end in self.moves[k]} - cycle

    def _name(self, cycle: set[int]) -> str:
        """Its name, if it is one compartment in each group. A longer cycle is never in doubt."""
        name, *others = {plain_name(self.model, k)[:20] for k in cycle}
        return "" if others else name

    def _tie_for_i(self, cycle: set[int]) -> bool:
        if is_infection := is_named("infected", self.model, min(cycle)):
            self.assumed.append(f"By its name, {self._name(cycle)} is an infection, not a species.")
        return is_infection

    def _without_predators(self, cycles: list[set[int]]) -> list[set[int]]:
        """Hosts that multiply by themselves and never recover have the equations of prey."""
        waiting = [one for one in cycles if self._name(one) and not self._ends(one)]
        while found := [(one, prey) for one in waiting for prey in self._prey_of(one)]:
            cycle, prey = found[0]
            waiting.remove(cycle)
            cases = {k for one in cycles if one is not cycle for k in one}
            eats_cases = any(one.source in cases and one.needed & cycle for one in self.routes)
            has_limit = prey in self.predators or any(
                (one.source == prey and one.spontaneous) or (one.target == prey and one.fills)
                for one in self.routes
            )
            name, host = self._name(cycle), plain_name(self.model, prey)[:20]
            if has_limit and (
                is_named("infected", self.model, min(cycle))
                or (is_named("susceptible", self.model, prey) and not eats_cases)
            ):
                self.assumed.append(f"By their names, {host} are the hosts of {name}, not prey.")
            else:
                self.assumed.append(f"{name} feeds on {host} as on prey, and is no infection.")
                self.predators |= cycle
        return [one for one in cycles if not one <= self.predators]

    def _prey_of(self, cycle: set[int]) -> list[int]:
        def multiplies(k: int) -> bool:
            births = [one for one in self.routes if one.source is None and one.target == k]
            return bool(births) and all(k in one.needed for one in births)

        exposed = {one.exposed or 0 for one in self._entries(cycle)} - cycle
        return sorted(k for k in exposed if k in self.predators or multiplies(k))

    def _without_imitators(self, cycles: list[set[int]]) -> list[set[int]]:
        """Protection that spreads, as by nu*S*(1 + k*V), has the equations of a second strain."""

        def is_protection(cycle: set[int]) -> bool:
            sides = [min(cycle), *(one.exposed or 0 for one in self._entries(cycle))]
            return bool(self._name(cycle)) and (
                not self._is_left(cycle)
                or is_named("protected", self.model, min(cycle))
                or all(is_named("susceptible", self.model, k) for k in sides)
            )

        strains = [one for one in cycles if not is_protection(one)] or cycles
        recovered, imitators = {k for one in strains for k in one | self._ends(one)}, set[int]()
        for cycle in (one for one in cycles if one not in strains):
            name, sources = self._name(cycle), {one.exposed for one in self._entries(cycle)}
            if self._ends(cycle) & recovered - sources:
                self.assumed.append(f"{name} is a strain, since it ends as the other cases do.")
            else:
                self.assumed.append(
                    f"{name} is protection that spreads by imitation, not a strain."
                )
                imitators |= cycle
        return [one for one in cycles if not one <= imitators]
''',

'sir_xl_bundle.solver.analysis.metric_formula': '''"""Reads a metric: a label such as "peak I", or a formula of labels and values.

Each label gives way to a name of its own, and the rest is the formula language of the rates.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sir_xl_bundle.solver import dates
from sir_xl_bundle.solver.analysis import metrics as kinds
from sir_xl_bundle.solver.analysis.metrics import Metric, find_metric
from sir_xl_bundle.solver.checks import HYPHEN
from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.expression.ast import Node, names_in, state, walk, with_leaves
from sir_xl_bundle.solver.expression.lexer import NAME, NUMBER, BadFormula, is_number
from sir_xl_bundle.solver.expression.parser import parse
from sir_xl_bundle.solver.limits import MAX_METRICS, MAX_RATE_LENGTH
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.inputs import Change
from sir_xl_bundle.solver.model.model import Model
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import arrays

# A label has up to four words, as "peak time new Cases" has.
_WORDS = re.compile(rf"(?<![\\w.]){NAME}(?:(?:\\s+|{HYPHEN}){NAME}){{0,3}}")
_AT = re.compile(
    rf"(?i)(?<![\\w.])({NAME})\\s+at\\s+(?:(?:t\\s*=|day)\\s*)?(\\d{{4}}-\\d\\d-\\d\\d|-?{NUMBER})(?![\\w.])"
)
# I(30) and peak(I), as they are written by hand.
_CALLED = re.compile(rf"(?<![\\w.])({NAME})\\( *({NAME}|{NUMBER}) *\\)")
_MORE_OF_THE_TIME = re.compile(r"[/.][0-9]+[/.][0-9]|\\s*[-+−]\\s*[0-9]")
_STRAY = re.compile(r"(?i)\\b(?:peak(?:_time)?|final|equilibrium|at)\\b")
_ADDED = re.compile(rf"\\s*[-+−]?\\s*({NAME})(?![\\w(]|\\s+at\\b|\\s*[*/^])")
_PLACEHOLDER = "__metric"


@dataclass(frozen=True)
class MetricFormula:
    """`tree` has state(k) for the k-th of `metrics`. `observed` is what `system` was read with."""

    label: str
    tree: Node
    metrics: dict[str, Metric]
    system: System
    t_start: float
    t_end: float
    observed: Sequence[str] = ()

    @property
    def alone(self) -> Metric | None:
        """The metric, if the formula is no more than that."""
        return next(iter(self.metrics.values())) if self.tree == state(0) else None

    def refuse_text(self) -> None:
        if self.alone and self.alone.kind in kinds.TEXTS:
            raise InvalidInput(f'metric is {self.label}, which is text. Use one such as "r0".')

    def combined(self, values: Sequence[NDArray[Any]]) -> NDArray[Any]:
        """NaN wherever a part is, even one in a branch of an IF that is not taken."""
        if self.alone:
            return values[0]
        with np.errstate(all="ignore"):
            (found,) = arrays.formulas([self.tree], 0)(0.0, (), values)
        return np.where(np.isfinite(found) & ~np.isnan(values).any(axis=0), found, np.nan)


def read_metric(
    model: Model,
    text: str,
    t_start: float,
    t_end: float,
    changes: Sequence[Change] = (),
    varied: Sequence[tuple[str, str]] = (),
) -> MetricFormula:
    reading = model.reading_with(changes)
    if found := find_metric(reading.system, text):
        system = model.read_with(changes, varied=varied) if varied else reading.system
        return MetricFormula(found[0], state(0), dict([found]), system, t_start, t_end)
    known = {"N", *reading.system.outputs, *reading.draft.places, *model.source.values}
    reader = _Reader(text, reading.system, known, t_start, t_end)
    tree = reader.tree()
    # A product, so that a value r is not taken for the column R.
    observed = [f"1*{name}" for name in reader.values]
    system = model.read_with(changes, observed, varied)
    return MetricFormula(text.strip(), tree, reader.metrics, system, t_start, t_end, observed)


class _Reader:
    """Collects the `metrics` that the text names, and the `values` among them."""

    def __init__(
        self, text: str, system: System, known: Collection[str], t_start: float, t_end: float
    ) -> None:
        self.text, self.system, self.known = text, system, known
        self.t_start, self.t_end = t_start, t_end
        self.metrics: dict[str, Metric] = {}
        self.values: list[str] = []

    def tree(self) -> Node:
        if len(self.text) > MAX_RATE_LENGTH:
            raise self._refusal(f"is longer than {MAX_RATE_LENGTH:,} characters. Shorten it.")
        if _PLACEHOLDER in self.text:
            raise self._unknown(_PLACEHOLDER)
        text = self._with_labels_named(_AT.sub(self._at, _CALLED.sub(self._called, self.text)))
        if (stray := _STRAY.search(text)) and not self.knows(stray[0]):
            raise self._unknown(stray[0])
        try:
            tree = parse(text, self)
        except BadFormula as fault:
            complaint = re.sub(rf"{_PLACEHOLDER}\\w*", "a metric", str(fault))
            raise self._refusal(complaint) from None
        resolved = with_leaves(tree, self._leaf)
        # Whoever writes I/N or MAX(I) is thinking of the curve, and not of its start.
        is_people = all(names.find(name, ["N", *self.system.outputs]) for name in names_in(tree))
        if is_people or any(n.kind in ("MAX", "MIN") and len(n.parts) == 1 for n in walk(tree)):
            raise self._refusal(
                f"is {quoted(self.text, 24)}, which does not say when. Write it like "
                f'"peak {self._example}", "final {self._example}/N" or "{self._example} at 30".'
            )
        return resolved

    def knows(self, word: str) -> bool:
        return word.startswith(_PLACEHOLDER) or names.find(word, self.known) is not None

    def is_formula(self, word: str) -> bool:
        return False

    def arguments(self, word: str) -> tuple[str, ...]:
        return ()

    def split(self, word: str) -> list[str]:
        return [word]

    def _called(self, match: re.Match[str]) -> str:
        word, inside = match.groups()
        if is_number(inside) and inside != "0" and names.find(word, self.system.outputs):
            return f"({word} at {inside})"
        return f"({word} {inside})" if _STRAY.fullmatch(word) else match[0]

    def _with_labels_named(self, text: str) -> str:
        position = 0
        while words := _WORDS.search(text, position):
            ends = [word.end() for word in re.finditer(NAME, words[0])]
            position = words.start() + ends[0]
            for end in reversed(ends):  # the longest label first
                if found := self._label(words[0][:end]):
                    after = text[words.start() + end :]
                    self._refuse_doubtful_sum(*found, after)
                    text = text[: words.start()] + self._named(*found)
                    position, text = len(text), text + after
                    break
        return text

    def _label(self, words: str) -> tuple[str, Metric] | None:
        """A value R0 is itself, and only r0 is the metric."""
        found = find_metric(self.system, words)
        return None if found and found[0] != words and words in self.known else found

    def _refuse_doubtful_sum(self, label: str, metric: Metric, after: str) -> None:
        added = _ADDED.match(after)
        column = added and names.find(added[1], self.system.outputs)
        if column and metric.columns not in ((), self.system.outputs[column]):
            raise self._refusal(
                f"has {quoted(column, 12)} after {quoted(label, 20)}, which reads two ways. Give "
                f"it a metric of its own, as in final {column[:12]}, or write {column[:12]}(0) "
                "for its start."
            )

    def _at(self, match: re.Match[str]) -> str:
        column = names.find(match[1], self.system.outputs)
        if column is None:
            raise self._unknown(f"{match[1]} at")
        if _MORE_OF_THE_TIME.match(match.string, match.end()):
            raise self._refusal(
                f"has more after {quoted(match[0], 20)}. Give the time as one number or like "
                "2024-03-31, and put that metric in brackets."
            )
        try:
            time = dates.iso_date(match[2]) or float(match[2])
        except ValueError:
            raise self._refusal(f"has {match[2]}, which is not a date. Correct it.") from None
        if not self.t_start <= time <= self.t_end:
            first, last = map(dates.shown_time, (self.t_start, self.t_end))
            raise self._refusal(
                f"asks for {dates.shown_time(time)}. Use a time from t_start, {first}, to t_end, "
                f"{last}."
            )
        metric = Metric(kinds.AT, self.system.outputs[column], time=time)
        return self._named(f"{column} at {time!r}", metric)

    def _named(self, label: str, metric: Metric) -> str:
        if metric.kind in kinds.TEXTS:
            raise self._refusal(f"has {label}, which is text. Ask for it alone.")
        self.metrics[label] = metric
        if len(self.metrics) - len(self.values) > MAX_METRICS:
            raise self._refusal(f"has more than {MAX_METRICS} metrics. Use fewer.")
        return f" {_PLACEHOLDER}{list(self.metrics).index(label)} "

    def _leaf(self, leaf: Node) -> Node:
        if leaf.kind != "name":
            return leaf
        word = leaf.name
        if not word.startswith(_PLACEHOLDER):
            word = self._value(word).strip()
        return state(int(word.removeprefix(_PLACEHOLDER).removesuffix("(0)")))

    def _value(self, word: str) -> str:
        name = names.find(word.removesuffix("(0)"), self.known)
        if name is None:
            raise self._unknown(word)
        is_counter = self.system.outputs.get(name, (-1,))[0] >= len(self.system.compartments)
        if is_counter and not word.endswith("(0)"):
            raise self._refusal(f"has {name[:16]} alone. Write final {name[:16]}, for its total.")
        if name not in self.values:
            self.values.append(name)
        return self._named(f"{name}(0)", Metric(kinds.START, (self.values.index(name),)))

    @property
    def _example(self) -> str:
        return "I" if "I" in self.system.outputs else next(iter(self.system.outputs))[:12]

    def _unknown(self, word: str) -> InvalidInput:
        column = self._example
        is_label = re.fullmatch(rf"(?:[\\w\\s]|(?<=\\w){HYPHEN})*", self.text)
        kind = " in that form" if _STRAY.fullmatch(word) and not is_label else ""
        subject = "which" if is_label else f"with {quoted(word, 16)}{kind}, which"
        return InvalidInput(
            f"metric is {quoted(self.text, 24)}, {subject} this model does not have. Use r0, "
            f'"peak {column}", "final {column}/N" or the like; SIR_MODEL_SUMMARY without a metric '
            "lists them all."
        )

    def _refusal(self, complaint: str) -> InvalidInput:
        return InvalidInput(f"metric {complaint}")
''',

'sir_xl_bundle.solver.analysis.metrics': '''"""The names of a model's metrics."""

import re
from collections.abc import Collection
from typing import NamedTuple

from sir_xl_bundle.solver.analysis.next_generation import R_CONTROL, THRESHOLDS
from sir_xl_bundle.solver.checks import HYPHEN
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.system import System

INFECTED, STABILITY, PERIOD = "infected", "stability", "period"
PEAK, PEAK_TIME, FINAL, EQUILIBRIUM = "peak", "peak_time", "final", "equilibrium"
# The columns at a given time; and one of the system's observed formulas, at the start.
AT, START = "at", "start"
TEXTS = (INFECTED, STABILITY)


class Metric(NamedTuple):
    """A peak may be that of the `columns` themselves, or of their rate."""

    kind: str
    columns: tuple[int, ...] = ()
    is_rate: bool = False
    time: float = 0.0

    @property
    def curve(self) -> tuple[tuple[int, ...], bool]:
        return self.columns, self.is_rate


def metrics_of(model: System) -> dict[str, Metric]:
    """Those of the full summary, which must keep its size. Later ones are given by name."""
    metrics = {name: Metric(name) for name in (INFECTED, *THRESHOLDS) if name != R_CONTROL}
    people = {
        name: parts for name, parts in model.outputs.items() if parts[0] < len(model.compartments)
    }
    for name, parts in model.outputs.items():
        if name in people:
            metrics |= {f"{kind} {name}": Metric(kind, parts) for kind in (PEAK, PEAK_TIME, FINAL)}
        else:
            metrics[f"{FINAL} {name}"] = Metric(FINAL, parts)
            metrics |= {
                f"{kind} new {name}": Metric(kind, parts, True) for kind in (PEAK, PEAK_TIME)
            }
    metrics |= {
        f"{EQUILIBRIUM} {name}": Metric(EQUILIBRIUM, parts) for name, parts in people.items()
    }
    return metrics | {name: Metric(name) for name in (STABILITY, PERIOD)}


def find_metric(model: System, text: str) -> tuple[str, Metric] | None:
    """Spaces, hyphens and underscores are alike, so "peak_I" and "peak-time I" are found too."""
    metrics = metrics_of(model) | {R_CONTROL: Metric(R_CONTROL)}
    found = text if text in metrics else _label(text, metrics)
    if found is None or _is_difference(text, metrics, model):
        return None
    return found, metrics[found]


def _label(text: str, labels: Collection[str]) -> str | None:
    spaced = {_spaced(label): label for label in labels}
    kind, _, column = _spaced(text).partition(" ")
    return spaced.get(names.find(f"{kind.lower()} {column}".strip(), spaced) or "")


def _spaced(text: str) -> str:
    """A hyphen at either end joins no words, and stays."""
    return " ".join(re.sub(rf"_|(?<=.){HYPHEN}(?=.)", " ", text.strip()).split())


def _is_difference(text: str, labels: Collection[str], model: System) -> bool:
    """Whether a hyphen could be a minus, as in "final S-R", which is then not "final S_R"."""
    known = {"N", *model.outputs, *model.parameters, *(name for name, _ in model.unused_values)}

    def is_operand(side: str) -> bool:
        return side.isdecimal() or bool(names.find(side, known) or _label(side, labels))

    return any(
        is_operand(text[: hyphen.start()].strip()) and is_operand(text[hyphen.end() :].strip())
        for hyphen in re.finditer(HYPHEN, text)
    )
''',

'sir_xl_bundle.solver.analysis.newton': '''"""Steady states by Newton's method, for one point or many: each is a column.

A step d solves (s I - J) d = f, for the derivative f and its Jacobian J. With the small shift s,
that is a very long step of the implicit Euler method, and so keeps every conserved total (Kelley
and Keyes 1998, SIAM J. Numer. Anal. 35:508).
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sir_xl_bundle.solver.expression.ast import positions_in
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import arrays
from sir_xl_bundle.solver.ode.batch_course import Marks
from sir_xl_bundle.solver.ode.jacobian import RateJacobian
from sir_xl_bundle.solver.table import Floats

# Shares of the population: round-off, and what a dying compartment may hold when the method stops.
_ROUND_OFF, _TRACE = 1e-13, 1e-10
# Shares of the Jacobian's size: the shift, and the real part below which an eigenvalue's is zero.
_SHIFT, NO_TREND = 1e-8, 1e-9
_MOST_STEPS = 60
# At a threshold zero is a double root, which each step only halves the distance to. It is known by
# a last step above the first share of what is left, and that below the second of the population.
_STILL_FALLING, _DOUBLE_ROOT_TRACE = 1e-3, 1e-7


class Roots(NamedTuple):
    """A compartment that only collects people for ever is NaN."""

    states: Floats
    jacobians: Floats
    found: Marks


class Newton:
    """`matters` marks the compartments that act on some flow. The others only collect."""

    def __init__(self, model: System) -> None:
        count, rates = len(model.compartments), [flow.rate for flow in model.transfers]
        self.rates = arrays.formulas(rates, count)
        self.rate_jacobian = RateJacobian(model, range(count))
        self.stoichiometry = arrays.stoichiometry(model)[:count]
        felt = positions_in(rates, "state") | {flow.source for flow in model.transfers}
        self.matters = np.array([k in felt or "total" in model.uses for k in range(count)])

    def hold(self, t: float, parameters: Sequence[Any], counters: Floats) -> None:
        """Fixes all that the rates use besides the compartments."""
        self.t, self.parameters, self.counters = t, parameters, counters

    def flows(self, states: Floats) -> Floats:
        columns = [*states, *self.counters]
        return arrays.stacked(self.rates(self.t, self.parameters, columns), states.shape[1:])

    def roots(self, starts: Floats, scale: Floats, alive: Marks) -> Roots:
        """Only the `alive` move, so that round-off puts nobody where a run has nobody.

        A state that they would leave without swinging is not found: a tiny seed lingers by such a
        saddle, and so does a run in a trough.
        """
        alive = alive & self.matters[:, None]
        pairs = alive.T[:, :, None] & alive.T[:, None, :]
        states, last, found = self._iterate(np.maximum(starts, 0.0), scale, alive, pairs)
        jacobians = self._jacobians(states)
        size = np.abs(jacobians).max(axis=(1, 2))
        found &= np.isfinite(size)
        modes = np.linalg.eigvals(np.where(pairs & found[:, None, None], jacobians, 0.0))
        found &= ~((modes.imag == 0) & (modes.real > NO_TREND * size[:, None])).any(axis=1)
        states[(states < 1e-12 * scale) & (states < 1e-3 * starts) | (states < 1e-100 * scale)] = 0
        drains = NO_TREND * size < -jacobians.diagonal(axis1=1, axis2=2).T
        halving = (last < -_STILL_FALLING * states) & (states < _DOUBLE_ROOT_TRACE * scale)
        states[self._fading(states, halving | drains & (states < _TRACE * scale))] = 0.0
        is_filling = np.abs(self._balance(states)[0]) > 1e-11 * size * scale
        states[~self.matters[:, None] & is_filling] = np.nan
        return Roots(states, jacobians, found)

    def _iterate(
        self, states: Floats, scale: Floats, alive: Marks, pairs: Marks
    ) -> tuple[Floats, Floats, Marks]:
        """The states reached, the last step to each, and which have converged."""
        last = np.zeros_like(states)
        found, going = np.zeros(len(scale), dtype=bool), np.ones(len(scale), dtype=bool)
        for _ in range(_MOST_STEPS):
            net, gross = np.where(alive, self._balance(states), 0.0)
            jacobians = np.where(pairs, self._jacobians(states), 0.0)
            size = np.abs(jacobians).max(axis=(1, 2))
            found |= going & (np.abs(net) <= 4e-16 * gross).all(axis=0)
            going &= ~found & (size > 0) & np.isfinite(size + net.sum(axis=0))
            if not going.any():
                break
            shifted = _SHIFT * size[:, None, None] * np.eye(len(states)) - jacobians
            step = np.zeros_like(states)
            try:
                step[:, going] = np.linalg.solve(shifted[going], net.T[going, :, None])[..., 0].T
            except np.linalg.LinAlgError:
                break
            # Stay among states that can be.
            reach = np.where(states + step < -1e-9 * scale, 0.9 * states / -step, 1.0).min(axis=0)
            states, last = np.maximum(states + reach * step, 0.0), np.where(going, step, last)
            # Round-off in the rates, divided by the shift, keeps the steps from ever vanishing.
            is_noise = np.abs(net).max(axis=0) <= _ROUND_OFF * size * scale
            smallest = np.where(is_noise, 3 * _SHIFT, _ROUND_OFF) * scale
            found |= going & (np.abs(step).max(axis=0) <= smallest)
        return states, last, found

    def _fading(self, states: Floats, traces: Marks) -> Marks:
        """The traces that nothing else feeds, unless they are in balance."""
        while (fed := traces & (self._balance(states * ~traces)[0] > 0)).any():
            traces &= ~fed
        net, gross = self._balance(states)
        fading: Marks = traces & (traces & ~(np.abs(net) <= NO_TREND * gross)).any(axis=0)
        return fading

    def _balance(self, states: Floats) -> tuple[Floats, Floats]:
        """Each compartment's net inflow, and all that passes in and out of it."""
        flows = self.flows(states)
        return self.stoichiometry @ flows, np.abs(self.stoichiometry) @ np.abs(flows)

    def _jacobians(self, states: Floats) -> Floats:
        columns = np.vstack([states, self.counters])
        return self.stoichiometry @ self.rate_jacobian.at(self.t, self.parameters, columns)
''',

'sir_xl_bundle.solver.analysis.next_generation': '''"""R0 and its kin by the next-generation matrix, for many sets of values at once.

Near the disease-free equilibrium the infected follow x' = (F - V) x, where F has the new infections
and V every other move. R0 is the largest eigenvalue of K = F / V (van den Driessche and Watmough,
Mathematical Biosciences 180, 2002).
"""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from sir_xl_bundle.solver.analysis.declarations import declarations_of
from sir_xl_bundle.solver.analysis.disease_free import DiseaseFree
from sir_xl_bundle.solver.analysis.infection import infection_of
from sir_xl_bundle.solver.analysis.probing import Probe
from sir_xl_bundle.solver.analysis.protection import classes_of
from sir_xl_bundle.solver.analysis.routes import routes_of
from sir_xl_bundle.solver.expression import ast
from sir_xl_bundle.solver.expression.ast import Node
from sir_xl_bundle.solver.expression.operators import having
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import arrays
from sir_xl_bundle.solver.ode.batch_course import Marks
from sir_xl_bundle.solver.ode.jacobian import RateJacobian
from sir_xl_bundle.solver.ode.steady_state import solved
from sir_xl_bundle.solver.table import Floats

R0, R_CONTROL, HERD_IMMUNITY = "r0", "r_control", "herd_immunity_threshold"
THRESHOLDS = (R0, R_CONTROL, "r_effective", "growth_rate", "doubling_time", HERD_IMMUNITY)
# Exactly at the threshold, round-off must not pass for very slow growth.
_ROUND_OFF = 1e-14
# Where the chain rule fails at zero, as for S/(N/I) or SQRT(I^2), the limit is taken from these.
_APPROACH = (1e-30, 1e-60)


class Thresholds:
    """Raises Unknown if the flows show no infection.

    Parameters and columns have a row for each name, and a column for each point.
    """

    def __init__(self, model: System) -> None:
        self.model, self.declared, self.probe = model, declarations_of(model), Probe(model)
        self.routes = routes_of(self.probe)
        self.infection = infection_of(model, self.routes, self.declared)
        self.infected = self.infection.infected
        flows = [one for one in self.routes if {one.source, one.target} & {*self.infected}]
        self._system = replace(model, transfers=tuple(flows))
        self._moves = arrays.stoichiometry(self._system)[self.infected]
        self._gains = self._moves.clip(0) * [one in self.infection.new for one in flows]
        inflows = [one for one in flows if one.source not in self.infected]
        persist = self.probe.persist([one.rate for one in inflows], self.infected)
        self.imports = [one for one, persists in zip(inflows, persist, strict=True) if persists]

    @cached_property
    def disease_free(self) -> DiseaseFree:
        classes = classes_of(self.probe, self.routes, self.infection, self.declared.protected)
        return DiseaseFree(self.model, self.routes, self.infection, classes)

    @np.errstate(all="ignore")
    def measure(self, metric: str, t: float, parameters: Floats, columns: Floats) -> Floats:
        """NaN is what does not apply."""
        if metric in (R0, R_CONTROL, HERD_IMMUNITY):
            state = self.disease_free.state(t, parameters, columns, for_r0=metric != R_CONTROL)
            ratio = spectral_radius(*self.matrices(t, parameters, state))
            return np.maximum(1 - 1 / ratio, 0.0) if metric == HERD_IMMUNITY else ratio
        per_case = self._per_case.at(t, list(parameters), np.vstack([columns, columns]))
        new, others = self._apart(per_case, t, parameters, columns)
        if metric == "r_effective":
            return spectral_radius(new, others)
        growth = _largest(new - others)
        growth[np.abs(growth) < _ROUND_OFF * np.abs(new).max(axis=(1, 2))] = 0.0
        doubling_time = np.where(growth > 0, np.log(2) / growth, np.nan)
        return growth if metric == "growth_rate" else doubling_time

    def matrices(self, t: float, parameters: Floats, state: Floats) -> tuple[Floats, Floats]:
        """F and V for each point, at a state without infection."""
        at = partial(self._jacobian.at, t, list(parameters))
        derivatives = at(state)
        if not np.isfinite(derivatives).all() or self._system.uses & having("restricted"):
            seed = np.isin(np.arange(len(state)), self.infected)[:, None]
            far, near = (at(state + x * seed) for x in _APPROACH)
            is_limit = np.isclose(far, near, 1e-9, 1e-20) & ~(np.abs(derivatives - near) < 1e-20)
            derivatives = np.where(is_limit, near, derivatives)
        return self._apart(derivatives, t, parameters, state)

    def importing(self, t: float, parameters: Floats, columns: Floats) -> Marks:
        """For each import and point, whether it brings cases when nobody is infected."""
        healthy = columns.copy()
        healthy[self.infected] = 0.0
        return np.abs(arrays.stacked(self._imports(t, parameters, healthy), columns.shape[1:])) > 0

    def _apart(
        self, derivatives: Floats, t: float, parameters: Floats, columns: Floats
    ) -> tuple[Floats, Floats]:
        derivatives[self.importing(t, parameters, columns).any(axis=0)] = np.nan
        derivatives[np.isnan(columns).any(axis=0)] = np.nan
        return self._gains @ derivatives, (self._gains - self._moves) @ derivatives

    @cached_property
    def _imports(self) -> arrays.Formulas:
        return arrays.formulas([one.rate for one in self.imports], len(self.model.compartments))

    @cached_property
    def _jacobian(self) -> RateJacobian:
        return RateJacobian(self._system, self.infected)

    @cached_property
    def _per_case(self) -> RateJacobian:
        """Among cases, a factor that they lower is held still, so that beta*S*I/N is beta*S/N for
        each of I. Such a factor reads a second copy of the columns.
        """
        columns, count = self.model.columns, len(self.model.compartments)
        rates = [one.rate for one in self._system.transfers]
        parts = [x for one in ast.distinct(rates) if one.kind == "product" for x in one.parts]
        values = [ast.times(ast.ONE, part) for part in parts]
        ill, healthy = self.probe.with_and_without(values, self.infected)
        trends = dict(zip(map(id, parts), np.sign(ill - healthy), strict=True))

        @ast.memoized
        def copied(node: Node) -> Node:
            if node.kind == "total":
                return ast.added(ast.state(len(columns) + k) for k in range(count))
            if node.kind == "state":
                return ast.state(len(columns) + int(node.value))
            return ast.with_parts(node, map(copied, node.parts))

        @ast.memoized
        def held(node: Node) -> Node:
            rises = node.kind == "product" and any(trends[id(x)] > 0 for x in node.parts)
            new = (copied(x) if rises and trends[id(x)] < 0 else held(x) for x in node.parts)
            return ast.with_parts(node, new)

        flows = tuple(replace(one, rate=held(one.rate)) for one in self._system.transfers)
        doubled = replace(self.model, counters=self.model.counters + columns, transfers=flows)
        return RateJacobian(doubled, self.infected)


def durations(others: Floats) -> Floats:
    """V's inverse: the time that a case spends in each compartment. NaN if it may never end."""
    inverse = solved(others, np.broadcast_to(np.eye(others.shape[1]), others.shape))
    totals = inverse.sum(axis=1) * np.abs(others).max(axis=(1, 2))[:, None]
    inverse[~((totals > 0) & (totals < 1 / _ROUND_OFF)).all(axis=1)] = np.nan
    return inverse


def spectral_radius(new: Floats, others: Floats) -> Floats:
    """Of K, whose rows are all zero but for the compartments that new cases enter."""
    entered = np.flatnonzero((np.abs(new) > 0).any(axis=(0, 2))).tolist() or [0]
    return np.abs(_largest(new[:, entered] @ durations(others)[:, :, entered]))


def _largest(matrices: Floats) -> Floats:
    """The largest real part among each matrix's eigenvalues."""
    if matrices.shape[1] == 1:
        return matrices[:, 0, 0].copy()
    usable = np.isfinite(matrices).all(axis=(1, 2))
    largest = np.full(len(matrices), np.nan)
    largest[usable] = np.linalg.eigvals(matrices[usable]).real.max(axis=1)
    return largest
''',

'sir_xl_bundle.solver.analysis.peaks': '''"""The highest point of a curve, found where its derivative is zero and not from sampled rows."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sir_xl_bundle.solver.errors import IntegrationFailed
from sir_xl_bundle.solver.expression.ast import ONE, Node, added, state
from sir_xl_bundle.solver.expression.derivative import Tangents
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import arrays
from sir_xl_bundle.solver.ode.course import Course
from sir_xl_bundle.solver.ode.jacobian import time_derivatives
from sir_xl_bundle.solver.ode.lsoda import PreciseSolver
from sir_xl_bundle.solver.ode.segments import Segment
from sir_xl_bundle.solver.table import Floats

_FIRST_SAMPLES = 400
# Samples are close enough when the trapezium rule joins them to this share of a column's range.
_SMOOTH = 3e-5
_MOST_REFINEMENTS, _MOST_PARTS, _MOST_CELLS = 6, 40, 4_000_000
# Turns this close to the highest are looked at again, in this many parts.
_CONTENDING, _CLOSER, _MOST_CONTENDERS = 1e-3, 32, 200
# Heights this close are one height, as the solver has them.
TIE = 2e-9


class Peak(NamedTuple):
    height: float
    time: float


def curve_and_derivative(model: System, columns: Sequence[int], is_rate: bool) -> tuple[Node, Node]:
    """The sum of the columns, or its rate, with its derivative in time."""
    derivatives = time_derivatives(model)
    rate = added(derivatives[k] for k in columns)
    if is_rate:
        return rate, Tangents(derivatives, len(model.compartments), ONE).of(rate)
    return added(map(state, columns)), rate


class _Sampled(Course):
    """Keeps each segment's rows at its own times, both ends included: a change makes two rows."""

    def __init__(self, course: Course) -> None:
        vars(self).update(vars(course))
        self.wanted: dict[float, Floats] = {}
        self.pieces: list[tuple[Segment, Floats, Floats]] = []

    def rows(self, times: Floats, advance: Callable[[Segment, Floats, Floats], Floats]) -> Floats:
        pieces, columns = [], self.state.copy()
        for segment in self.segments(columns):
            length = segment.end - segment.start
            count = 3 + int(_FIRST_SAMPLES * length / self.span)
            elapsed = self.wanted.setdefault(segment.start, np.linspace(0, length, count))
            pieces.append((segment, elapsed, advance(segment, columns, elapsed)))
            columns[:] = pieces[-1][2][-1]
        # Only now: if a tighter run gives up, the solver stands by the one before.
        self.pieces, self.last = pieces, columns
        return columns[None, :]


class Peaks:
    """Finds the peaks of several curves from the same few solves."""

    def __init__(self, model: System, curves: Sequence[tuple[Node, Node]]) -> None:
        self.count = len(curves)
        nodes = [*(curve for curve, _ in curves), *(derivative for _, derivative in curves)]
        self.function = arrays.formulas([*nodes, *time_derivatives(model)], len(model.compartments))

    def find(self, solver: PreciseSolver, course: Course) -> list[Peak]:
        sampled = _Sampled(course)
        for _ in range(_MOST_REFINEMENTS):
            self._solve(solver, sampled)
            if not self._divide(sampled, self._parts_to_be_smooth()):
                break
        parts = np.ones(len(self.widths), dtype=int)
        for heights, derivatives in zip(self.heights, self.derivatives, strict=True):
            turns, tops, _ = self._turns(heights, derivatives)
            close = tops >= heights.max() - _CONTENDING * np.ptp(heights)
            parts[turns[close][np.argsort(-tops[close])[:_MOST_CONTENDERS]]] = _CLOSER
        if self._divide(sampled, parts):
            self._solve(solver, sampled)
        return [self._peak(*curve) for curve in zip(self.heights, self.derivatives, strict=True)]

    def _solve(self, solver: PreciseSolver, sampled: _Sampled) -> None:
        solver.solve(sampled, np.array([sampled.t_end]))
        pieces, blocks = list(sampled.pieces), []
        if sampled.t_end in sampled.moments:
            t_end = sampled.t_end
            settings = sampled.parameters_at(np.array([t_end]))[:, 0].tolist()
            pieces.append(
                (Segment(t_end, t_end, settings, t_end, t_end), np.zeros(1), sampled.last[None])
            )
        with np.errstate(all="ignore"):
            for segment, elapsed, rows in pieces:
                times = np.clip(segment.start + elapsed, segment.earliest, segment.latest)
                found = self.function(times, segment.parameters, rows.T)
                blocks.append(arrays.stacked(found, times.shape))
        self.heights, self.derivatives, self.moves = np.split(
            np.hstack(blocks), [self.count, 2 * self.count]
        )
        self.columns = np.vstack([rows for _, _, rows in pieces]).T
        self.times = np.concatenate([segment.start + elapsed for segment, elapsed, _ in pieces])
        # Between two segments the width is zero.
        self.widths = np.concatenate([np.append(np.diff(one), 0.0) for _, one, _ in pieces])[:-1]

    def _parts_to_be_smooth(self) -> arrays.Indices:
        values, derivatives = (
            np.vstack([self.columns, self.heights]),
            np.vstack([self.moves, self.derivatives]),
        )
        with np.errstate(all="ignore"):
            gaps = np.abs(
                np.diff(values) - self.widths * (derivatives[:, 1:] + derivatives[:, :-1]) / 2
            )
            scales = np.ptp(values, axis=1) + 1e-4 * np.abs(values).max(axis=1)
            worst = np.nan_to_num(gaps / scales[:, None]).max(axis=0) * (self.widths > 0)
            parts = np.where(worst > _SMOOTH, np.ceil(1.5 * np.cbrt(worst / _SMOOTH)), 1)
        return np.minimum(parts, _MOST_PARTS).astype(int)

    def _divide(self, sampled: _Sampled, parts: arrays.Indices) -> bool:
        if parts.max() == 1:
            return False
        if parts.sum() * len(self.columns) > _MOST_CELLS:
            raise IntegrationFailed(
                "the curves swing too often to find their peaks. Use an earlier t_end."
            )
        first = 0
        for segment, elapsed, _ in sampled.pieces:
            edges = np.append(0, parts[first : first + len(elapsed) - 1].cumsum())
            sampled.wanted[segment.start] = np.interp(np.arange(edges[-1] + 1), edges, elapsed)
            first += len(elapsed)
        return True

    def _turns(self, heights: Floats, derivatives: Floats) -> tuple[arrays.Indices, Floats, Floats]:
        """The gaps in which the curve turns down, with the height and time of a parabola's top."""
        turns = np.flatnonzero((derivatives[:-1] > 0) & (derivatives[1:] <= 0) & (self.widths > 0))
        rising, widths = derivatives[turns], self.widths[turns]
        reach = widths * rising / (rising - derivatives[turns + 1])
        # From both sides, so that a corner or a jump is not overshot.
        tops = np.minimum(
            heights[turns] + rising * reach / 2,
            heights[turns + 1] - derivatives[turns + 1] * (widths - reach) / 2,
        )
        return turns, tops, self.times[turns] + reach

    def _peak(self, heights: Floats, derivatives: Floats) -> Peak:
        _, tops, times = self._turns(heights, derivatives)
        ends = np.flatnonzero(
            (np.append(0.0, self.widths) == 0) | (np.append(self.widths, 0.0) == 0)
        )
        tops, times = np.append(tops, heights[ends]), np.append(times, self.times[ends])
        highest = float(max(tops.max(), heights.max()))
        floor = highest - TIE * abs(highest)
        time = float(times[tops >= floor].min(initial=np.inf))
        if time == np.inf:  # at a jump
            time = float(self.times[heights.argmax()])
        later = self.times > time
        # A curve that levels off is still rising, by less than round-off can show.
        if heights[0] < floor and (heights[later] >= floor).all() and derivatives[later][1:].any():
            time = float(self.times[-1])
        return Peak(highest, time)
''',

'sir_xl_bundle.solver.analysis.points': '''"""A metric at many points, each a set of values of the varied names.

Points are solved side by side in arrays, and alone wherever that leaves a doubt.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sir_xl_bundle.solver.analysis import metrics
from sir_xl_bundle.solver.analysis.batch_equilibrium import BatchEquilibrium, is_autonomous
from sir_xl_bundle.solver.analysis.batch_metrics import BatchMetric
from sir_xl_bundle.solver.analysis.infection import Unknown
from sir_xl_bundle.solver.analysis.metric_formula import MetricFormula
from sir_xl_bundle.solver.analysis.metrics import Metric
from sir_xl_bundle.solver.analysis.next_generation import THRESHOLDS
from sir_xl_bundle.solver.analysis.summary import Analyst, Value
from sir_xl_bundle.solver.errors import IntegrationFailed, InvalidInput
from sir_xl_bundle.solver.model.checks import calendar, typed_fractions
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import arrays
from sir_xl_bundle.solver.ode.batch_course import BatchCourse, Marks
from sir_xl_bundle.solver.ode.course import Course, checked_course
from sir_xl_bundle.solver.ode.segments import Splitter
from sir_xl_bundle.solver.table import Floats
from sir_xl_bundle.solver.work import BUDGET, Meter

# What each piece of work is worth, in seconds.
_PER_ELEMENT_STEP, _PER_EVALUATION, _PER_POINT_ALONE = 1.2e-8, 1.5e-6, 2e-3
# Numbers in one of a block's arrays: few enough to stay in the processor's cache.
_BLOCK_SIZE = 12_000
# With fewer points than this, arrays do not pay.
_SMALLEST_BATCH = 4
_WITHOUT_A_RUN = (*THRESHOLDS, metrics.START)

# spend(element steps, share of the block done); and a block's results, with the points in doubt.
_Spend = Callable[[float, float], None]
_Method = Callable[[Floats, _Spend], tuple[Floats, Marks]]


def measure_points(
    formula: MetricFormula,
    points: Floats,
    argument: str,
    refusal: Callable[[float], Exception],
    is_precise: bool = False,
) -> NDArray[Any]:
    """`points` has a column for each, and comes from `argument`. NaN is a point with no answer.

    Results are right to 1e-5 relative or, if `is_precise`, as smooth as a single run's.
    """
    _refuse_mixed_times(formula.system, points, argument, formula.t_start, formula.t_end)
    runs = max(sum(one.kind not in _WITHOUT_A_RUN for one in formula.metrics.values()), 1)
    return formula.combined(
        [
            _measure(formula, metric, points, partial(Meter, refusal, repeats=runs), is_precise)
            for metric in formula.metrics.values()
        ]
    )


def share_that_fits(count: int, seconds: float) -> int:
    """How many of `count` pieces of work, which would take `seconds`, are safely in the budget."""
    return int(float(f"{max(0.7 * count * BUDGET / seconds, 1):.1g}"))


def _measure(
    formula: MetricFormula,
    metric: Metric,
    points: Floats,
    meter: Callable[[], Meter],
    is_precise: bool,
) -> NDArray[Any]:
    system, t_start, t_end = formula.system, formula.t_start, formula.t_end
    analyst, in_arrays, alone = Analyst(system, {"": metric}), meter(), meter()
    # Shuffled, so that the first points are a fair sample of the work.
    order = np.random.default_rng(0).permutation(points.shape[1])
    results = np.full(len(order), np.nan, dtype=object if metric.kind in metrics.TEXTS else float)
    course, splitter = BatchCourse(system, t_start, t_end), Splitter(system)
    method, size = _batch_method(analyst, course, metric, len(order), is_precise)
    blocks = np.array_split(order, math.ceil(len(order) / size))
    for done, block in enumerate(blocks):

        def spend(work: float, share: float, done: int = done) -> None:
            in_arrays.spend(_PER_ELEMENT_STEP * work, (done + share) / len(blocks))

        doubtful = block
        if method:
            with np.errstate(all="ignore"):
                results[block], is_doubtful = method(points[:, block], spend)
            doubtful = block[is_doubtful]
        # Straight away, so that too many doubtful points are noticed in the first block.
        alone.before = in_arrays.forecast((done + 1) / len(blocks))
        for solved, k in enumerate(doubtful.tolist(), 1):
            spent = analyst.solver.spent
            results[k] = _alone(analyst, splitter, points[:, k], t_start, t_end)
            evaluations = (analyst.solver.spent - spent) * analyst.solver.cost
            share = (done + solved / len(doubtful)) / len(blocks)
            alone.spend(_PER_POINT_ALONE + _PER_EVALUATION * evaluations, share)
    return results


def _values_at(model: System, point: Floats) -> list[float]:
    values = list(model.parameter_values)
    for position, value in zip(model.varied, point.tolist(), strict=True):
        values[position] = value
    return values


def _refuse_mixed_times(
    model: System, points: Floats, argument: str, t_start: float, t_end: float
) -> None:
    """What is wrong with the model or the points as a whole must not hide behind n/a."""
    checked_course(replace(model, events=()), t_start, t_end)
    places = dict.fromkeys(model.parameters, argument)
    for point in (points.min(axis=1), points.max(axis=1)):
        extreme = replace(model, parameter_values=tuple(_values_at(model, point)))
        typed_fractions.refuse_typed_fractions(extreme, places)
        try:
            extreme.start(t_start)
        except InvalidInput:
            continue
        calendar.check_times(extreme, t_start, t_end)


def _batch_method(
    analyst: Analyst, course: BatchCourse, metric: Metric, count: int, is_precise: bool
) -> tuple[_Method | None, int]:
    """How arrays can do the metric, if they can, and for how many points at a time."""
    model = analyst.model
    if metric.kind in THRESHOLDS:
        width = max(len(model.columns) ** 2 // 8, 4)
        return partial(_thresholds, analyst, course, metric.kind), max(_BLOCK_SIZE // width, 8)
    if metric.kind == metrics.START:
        return partial(_starts, course, metric), _BLOCK_SIZE
    if is_precise or analyst.solver.switching or count < _SMALLEST_BATCH:
        return None, count
    batch: BatchMetric | BatchEquilibrium
    if metric.kind in (metrics.PEAK, metrics.PEAK_TIME, metrics.FINAL):
        batch = BatchMetric(course, metric)
    elif metric.kind == metrics.AT and metric.time > course.t_start:
        shorter = BatchCourse(model, course.t_start, metric.time)
        batch = BatchMetric(shorter, metric._replace(kind=metrics.FINAL))
    elif metric.kind == metrics.EQUILIBRIUM and is_autonomous(model):
        batch = BatchEquilibrium(course, metric)
    else:
        return None, count

    def method(points: Floats, spend: _Spend) -> tuple[Floats, Marks]:
        found = batch.measure(points, spend)
        return found, np.isnan(found)

    return method, max(_BLOCK_SIZE // max(len(batch.solver.method.kept), 4), 400)


def _thresholds(
    analyst: Analyst, course: BatchCourse, kind: str, points: Floats, spend: _Spend
) -> tuple[Floats, Marks]:
    parameters, columns, _ = course.begin(points)
    is_doubtful = np.isnan(columns.sum(axis=0))
    try:
        found = analyst.thresholds.measure(kind, course.t_start, parameters, columns)
    except Unknown:
        return np.full(points.shape[1], np.nan), np.zeros_like(is_doubtful)
    spend(points.shape[1] * len(analyst.thresholds.infected) ** 3, 1.0)
    return found, is_doubtful


def _starts(course: BatchCourse, metric: Metric, points: Floats, _: _Spend) -> tuple[Floats, Marks]:
    model = course.model
    parameters, columns, _times = course.begin(points)
    values = arrays.formulas([model.observed[metric.columns[0]]], len(model.compartments))
    (found,) = arrays.stacked(values(course.t_start, parameters, columns), points.shape[1:])
    return found, np.isnan(columns.sum(axis=0))


def _alone(
    analyst: Analyst, splitter: Splitter, point: Floats, t_start: float, t_end: float
) -> Value:
    values = _values_at(analyst.model, point)
    if any(values[k] < 0 for k in analyst.model.unsigned):
        return math.nan
    try:
        (found,) = analyst.measure(Course(splitter, t_start, t_end, values)).values()
    except (InvalidInput, IntegrationFailed):
        return math.nan
    return found
''',

'sir_xl_bundle.solver.analysis.prcc': '''"""Partial rank correlation coefficients over a Latin hypercube (Blower and Dowlatabadi, 1994)."""

import inspect
import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.analysis.metric_formula import read_metric
from sir_xl_bundle.solver.analysis.points import measure_points, share_that_fits
from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.limits import MAX_POINTS
from sir_xl_bundle.solver.model import names as spelling
from sir_xl_bundle.solver.model.bounds import bounds_of
from sir_xl_bundle.solver.model.compile.varied import Names, with_places
from sir_xl_bundle.solver.model.inputs import Change
from sir_xl_bundle.solver.model.model import Model
from sir_xl_bundle.solver.table import Floats, Table
from sir_xl_bundle.solver.times import span

_Z_95 = 1.959963984540054
# Results that differ by less than a sweep's accuracy have no order.
_ACCURACY = 1e-5
# Residuals below this share of the ranks' own spread are round-off.
_EXPLAINED = 1e-9
# Fisher's interval needs this many more samples than names.
_SPARE_SAMPLES = 3


class RankCorrelation(NamedTuple):
    """The last three are NaN if the metric is the same in every sample."""

    minimum: float
    maximum: float
    prcc: float
    lower_95: float
    upper_95: float


def sample_metric(
    model: Model,
    t_start: float,
    t_end: float,
    metric: str,
    names: Names = (),
    samples: float = 1000,
    seed: float = 1,
    changes: Sequence[Change] = (),
) -> Table:
    """A row for each point of a Latin hypercube, with the metric last: NaN if it has none.

    The points lie between the bounds of `names`, or else of every value that has any.
    """
    span(t_start, t_end)
    ranges, places = _ranges(model, names)
    count = checks.whole("samples", samples, len(ranges) + _SPARE_SAMPLES, MAX_POINTS)
    lower, upper = np.array(list(ranges.values())).T
    points = lower + (upper - lower) * latin_hypercube(count, len(ranges), checks.seed(seed))
    read = partial(read_metric, model, metric, t_start, t_end, changes)
    # A value that nothing uses is sampled too: it is the usual control, and shows what chance does.
    reading = model.reading_with(changes, read().observed)
    in_use = {*reading.plain.places, *reading.draft.places, *reading.vocabulary.starts.values()}
    used = [k for k, name in enumerate(ranges) if name in in_use]
    if not used:
        raise InvalidInput(
            f"the model does not use {quoted(next(iter(ranges)))}. Give a min and a max to values "
            "that it uses."
        )
    formula = read([places[k] for k in used])
    formula.refuse_text()
    found = measure_points(formula, points.T[used], "values", partial(_too_many, count))
    return Table((*ranges, formula.label), np.column_stack([points, found]))


def rank_correlations(
    model: Model,
    t_start: float,
    t_end: float,
    metric: str,
    names: Names = (),
    samples: float = 1000,
    seed: float = 1,
    changes: Sequence[Change] = (),
) -> dict[str, RankCorrelation]:
    """The PRCC of each name in `sample_metric`'s table, with Fisher's 95% interval."""
    table = sample_metric(model, t_start, t_end, metric, names, samples, seed, changes)
    _refuse_gaps(table)
    ranges, _ = _ranges(model, names)
    with np.errstate(divide="ignore"):
        centres = np.arctanh(found := _partial_rank_correlations(table.values))
    margin = _Z_95 / math.sqrt(len(table.values) - 3 - (len(ranges) - 1))
    rows = np.column_stack([found, np.tanh(centres - margin), np.tanh(centres + margin)]).tolist()
    return {
        name: RankCorrelation(*ends, *row)
        for (name, ends), row in zip(ranges.items(), rows, strict=True)
    }


def latin_hypercube(count: int, dimensions: int, seed: int) -> Floats:
    from scipy.stats import qmc

    # SciPy 1.15 renamed the argument. Given a generator, both draw the same points.
    keyword = "rng" if "rng" in inspect.signature(qmc.LatinHypercube).parameters else "seed"
    sampler = qmc.LatinHypercube(dimensions, **{keyword: np.random.default_rng(seed)})
    return np.asarray(sampler.random(count), dtype=float)


def _partial_rank_correlations(table: Floats) -> Floats:
    """Between what is left of each input's ranks and the last column's, given the other inputs."""
    from scipy.stats import rankdata

    count = table.shape[1] - 1
    if np.ptp(table[:, -1]) <= _ACCURACY * np.abs(table[:, -1]).min():
        return np.full(count, np.nan)
    ranks = rankdata(table, axis=0)
    # The triangle of a QR factorisation has the same inner products, in far fewer rows.
    ranks = np.asarray(np.linalg.qr(ranks - ranks.mean(axis=0), mode="r"))
    found = np.zeros(count)
    for k in range(count):
        others, pair = np.delete(ranks, [k, count], axis=1), ranks[:, [k, count]]
        residuals = pair - others @ np.linalg.lstsq(others, pair)[0]
        sizes = np.linalg.norm(residuals, axis=0)
        if (sizes > _EXPLAINED * np.linalg.norm(pair, axis=0)).all():
            found[k] = residuals[:, 0] @ residuals[:, 1] / sizes.prod()
    return found.clip(-1, 1)


def _ranges(
    model: Model, names: Names
) -> tuple[dict[str, tuple[float, float]], list[tuple[str, str]]]:
    """The bounds of each name to sample; and each name with the place that asks for it."""
    entries = model.source.values
    listed = with_places(names) or [
        (name, one.place)
        for name, one in entries.items()
        if one.fault_in_bounds or (one.minimum, one.maximum) != (None, None)
    ]
    if not listed:
        raise InvalidInput(
            "no value has a range. Head the columns of values name, value, min and max, and fill "
            "in both for each value to vary."
        )
    ranges = {}
    for typed, place in listed:
        name = spelling.find(typed, entries)
        if name is None:
            hint = spelling.suggestion(typed, entries)
            raise InvalidInput(
                f"{place} lists {quoted(typed, 24)}, which has no row in values{hint}. Give it "
                "one, with a min and a max."
            )
        if name in ranges:
            raise InvalidInput(f"{place} lists {quoted(name)} twice. Remove one.")
        ranges[name] = _range(model, name)
    return ranges, [(name, place) for name, (_, place) in zip(ranges, listed, strict=True)]


def _range(model: Model, name: str) -> tuple[float, float]:
    lower, upper, place = bounds_of(model, name)
    subject = f"{quoted(name, 24)} in {place}"
    if lower is None or upper is None or not math.isfinite(upper - lower):
        missing = "min" if lower is None else "max"
        raise InvalidInput(
            f"{subject} has no {missing}. Give it one, or list only others in names."
        )
    if lower == upper:
        raise InvalidInput(f"{subject} has the same min and max. Widen them, or delete both.")
    return lower, upper


def _refuse_gaps(table: Table) -> None:
    gaps = np.flatnonzero(np.isnan(table.values[:, -1]))
    if gaps.size:
        raise InvalidInput(
            f"{quoted(table.columns[-1], 24)} is n/a for {gaps.size:,} of {len(table.values):,} "
            'samples, and leaving them out would bias the result. Set show to "samples" to see '
            "which, and narrow min and max to avoid them."
        )


def _too_many(count: int, seconds: float) -> InvalidInput:
    return InvalidInput(
        f"samples is {count:,}, too many for this model and metric. Try "
        f"{share_that_fits(count, seconds):,} or fewer, or an earlier t_end."
    )
''',

'sir_xl_bundle.solver.analysis.probing': '''"""What a rate depends on, found by working it out at chosen states and not from how it is written.

The parameters get unrelated values, so that the answer holds for every point of a sweep.
"""

from collections.abc import Collection, Sequence

import numpy as np

from sir_xl_bundle.solver.expression import ast
from sir_xl_bundle.solver.expression.ast import Node, added, number, state
from sir_xl_bundle.solver.expression.operators import COMPARISONS
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import arrays
from sir_xl_bundle.solver.ode.batch_course import Marks
from sir_xl_bundle.solver.table import Floats

# An empty compartment keeps a trace, so that a product of two still shows both of its factors.
# A divisor is kept well above that, so that I/(S+I) is 0 when both are empty.
TRACE, _LEAST_DIVISOR = 1e-90, number(1e-40)
# A rate below this share of another is nothing beside it.
NEGLIGIBLE = 1e-9


def unrelated(count: int, first: int = 0) -> Floats:
    """Numbers from 0.3 to 0.8, of which no few add or multiply up to another."""
    numbers: Floats = 0.3 + np.sqrt(np.arange(first, first + count) + np.pi) * 97 % 0.5
    return numbers


class Probe:
    """`crowd` has three states in which every column is occupied, and small beside a parameter."""

    def __init__(self, model: System) -> None:
        self.model, self.count = model, len(model.compartments)
        self.parameters = unrelated(len(model.parameters))
        self.crowd = unrelated(3 * len(model.columns), 1000).reshape(-1, 3) * 1e-4
        self._constants: dict[Node, Node] = {}
        self._generic = ast.memoized(self._generic_form)

    def values(self, rates: Sequence[Node], columns: Floats) -> Floats:
        """A row for each rate, and a column for each of the states."""
        function = arrays.formulas(list(map(self._generic, rates)), self.count)
        with np.errstate(all="ignore"):
            found = arrays.stacked(function(0.7, self.parameters, columns), columns.shape[1:])
        return np.where(np.isfinite(found), found, 0.0)

    def with_and_without(self, rates: Sequence[Node], empty: Collection[int]) -> Floats:
        columns = self.crowd[:, [0, 0]]
        columns[[*empty], 1] *= TRACE
        return np.abs(self.values(rates, columns)).T

    def persist(self, rates: Sequence[Node], empty: Collection[int]) -> list[bool]:
        """For each rate, whether it goes on while those compartments are empty."""
        full, emptied = self.with_and_without(rates, empty)
        return list(emptied > NEGLIGIBLE * full)

    def dependence(self, rate: Node, source: int | None) -> tuple[set[int], set[int], bool]:
        """The other compartments that set the rate going, those that it cannot do without, and
        whether it goes on with nobody but its source.
        """
        leaves = {node for node in ast.distinct([rate]) if node.kind in ast.STATES}
        if source is not None and leaves == {state(source)}:
            return set(), {source}, True
        # Each compartment alone and then nobody; each one missing and then everybody.
        alone = np.eye(len(self.crowd), self.count + 1, dtype=bool)
        missing = ~alone
        alone[self.count :] = missing[self.count :] = True
        people = self.crowd[:, :1].copy()
        if source is not None:
            alone[source] = True
            people[source] *= 10  # so that a net flow, m*(A - B), keeps its direction
        # Among many people too, or else I would dilute (I + eps)/N more than it raised it.
        sizes = [
            np.where(alone, 1, TRACE),
            np.where(missing, 1, TRACE),
            np.where(alone, 1e8, TRACE),
        ]
        few, lacking, many = self.values([rate], people * np.hstack(sizes)).reshape(3, -1)
        many *= np.sign(lacking[-1]) * (source is not None)
        needed = np.abs(lacking[:-1]) < NEGLIGIBLE * abs(lacking[-1])
        matters = np.abs(lacking[:-1] - lacking[-1]) > NEGLIGIBLE * abs(lacking[-1])
        raises = needed | (matters & (_raised(np.abs(few)) | _raised(many.clip(0))))
        drivers = set(np.flatnonzero(raises).tolist()) - {source}
        is_spontaneous = not drivers or abs(few[-1]) > NEGLIGIBLE * np.abs(few).max()
        return drivers, set(np.flatnonzero(needed).tolist()), bool(is_spontaneous)

    def stops_when_full(self, rate: Node, target: int) -> bool:
        columns = self.crowd[:, [0, 0]]
        columns[target, 1] = 1e9
        usual, full = self.values([rate], columns)[0]
        return bool(usual * full <= 0 < abs(usual))

    def _generic_form(self, node: Node) -> Node:
        """The rate with no switch or choice of values that could turn it off."""
        if not node.parts:
            return node
        if node.kind not in ("product", "over", "minus") and not ast.kinds(node) & ast.STATES:
            fresh = number(unrelated(1, 5000 + len(self._constants))[0])
            return self._constants.setdefault(node, fresh)
        if node.kind in (*COMPARISONS, "AND", "OR"):
            return number(0.5)
        parts = list(map(self._generic, node.parts))
        if node.kind == "over" or (node.kind == "^" and min(ast.signed_terms(parts[1]))[0] < 0):
            parts[0] = added([parts[0], _LEAST_DIVISOR])
        return added(parts[1:]) if node.kind == "IF" else ast.with_parts(node, parts)


def _raised(rates: Floats) -> Marks:
    """Which of the rates are above the last."""
    raised: Marks = rates[:-1] - rates[-1] > NEGLIGIBLE * rates.max()
    return raised
''',

'sir_xl_bundle.solver.analysis.protection': '''"""Sorts the uninfected into the wholly susceptible, the protected, the recovered and the rest."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from sir_xl_bundle.solver.analysis.declarations import PROTECTED, is_named, plain_name
from sir_xl_bundle.solver.analysis.infection import Infection, Unknown
from sir_xl_bundle.solver.analysis.probing import NEGLIGIBLE, Probe
from sir_xl_bundle.solver.analysis.routes import Route, moves_of
from sir_xl_bundle.solver.expression.ast import added, positions_in
from sir_xl_bundle.solver.graph import components, edges_of, reachable, reversed_edges
from sir_xl_bundle.solver.table import Floats


@dataclass(frozen=True)
class Classes:
    """Only infection puts people among the `emptied`. They and the `protected` have `homes`, the
    wholly susceptible compartments that they came from, unless they are no people or came from
    none. `tallies` only collect people, as the dead do. `persisting` routes need no infection.
    """

    emptied: set[int]
    protected: set[int]
    tallies: set[int]
    homes: dict[int, list[int]]
    persisting: list[Route]
    assumed: dict[int, str]


def classes_of(
    probe: Probe, routes: Sequence[Route], infection: Infection, declared: set[int] | None
) -> Classes:
    model, infected = probe.model, set(infection.infected)
    compare = _Comparison(probe, routes, infection)
    exposed = compare.entries.keys() - infected - (declared or set())
    if not exposed and not compare.entries.keys() & infected:
        raise Unknown(f'All who can be infected are in "{PROTECTED}". Take the susceptible out.')
    first = {k for k in exposed if not any(compare.recovers_into(a, k) for a in exposed - {k})}
    healthy = reachable(compare.free_moves, {*first, *compare.born, *(declared or ())}).keys()
    influence = edges_of((k, one.target) for one in routes for k in (one.source, *one.drivers))
    emptied = infected | (reachable(influence, infected).keys() - healthy)
    felt = positions_in([one.rate for one in routes], "state") | {one.source for one in routes}
    tallies = {k for k in compare.supplied if k not in felt and "total" not in model.uses}
    protected, assumed = declared, dict[int, str]()
    if protected is None:
        # What moves others, as a drug or the news does, is no class of people.
        drivers = {k for one in infection.new for k in one.drivers}
        contacts = (one for one in routes if one.exposed is not None)
        drivers |= {k for one in contacts for k in one.drivers & one.needed - {one.target}}
        others = {*range(probe.count)} - emptied - tallies - drivers - infection.predators
        protected = {k for k in others if any(compare.protects(a, k) for a in first - {k})}
        # With cases of their own, they could as well be an older group whose cases do not age.
        apart = (k for k in sorted(protected) if compare.has_own_cases(k))
        assumed = {k: _tie_broken(plain_name(model, k)[:20], True) for k in apart}
        for k in sorted(others - protected):
            rivals = (a for a in first if plain_name(model, a) != plain_name(model, k))
            if k not in first or any(compare.is_less_susceptible(k, a) for a in rivals):
                is_protected = is_named("protected", model, k)
                protected |= {k} if is_protected else set()
                assumed[k] = _tie_broken(plain_name(model, k)[:20], is_protected)
    susceptible = first - protected or first
    homes = {k: compare.homes_of(k, susceptible) for k in emptied | protected}
    homes |= {k: compare.homes_of(k, first) for k in emptied if not homes[k]}
    for k in protected:
        homes[k] = homes[k] or _likeliest_homes(probe, routes, k, susceptible)
    return Classes(emptied, protected, tallies, homes, compare.persisting, assumed)


def _tie_broken(name: str, is_protected: bool) -> str:
    if is_protected:
        return f'{name} is taken to be protected. If it is not, add a row "{PROTECTED}" to values.'
    return f'{name} is not taken to be protected. If it is, add a row "{PROTECTED}" to values.'


class _Comparison:
    """`entries` has the routes of infection out of each compartment. `free_moves` need none."""

    def __init__(self, probe: Probe, routes: Sequence[Route], infection: Infection) -> None:
        self.probe, self.infected = probe, set(infection.infected)
        persists = probe.persist([one.rate for one in routes], self.infected)
        self.persisting = list(compress(routes, persists))
        self.born = {one.target or 0 for one in self.persisting if one.source is None}
        self.free_moves = moves_of(x for x in self.persisting if x.target not in self.infected)
        self.supplied = reachable(self.free_moves, self.born).keys()
        # What feeds on cases, as immune cells do, is not what those cases become.
        moving = [x for x in routes if x.source not in self.infected or x.target not in x.needed]
        self.moves = moves_of(moving, infection.new)
        self.populations = components(range(probe.count), self.moves)
        # Hosts that never pass the infection on still catch it.
        dead_ends = {k for one in self.populations if self.infected.isdisjoint(one) for k in one}
        spillover = [x for x in routes if x.exposed in dead_ends and x not in self.persisting]
        self.entries: dict[int, list[Route]] = {}
        for route in (*infection.new, *spillover):
            if route.exposed is not None:
                self.entries.setdefault(route.exposed, []).append(route)

    def recovers_into(self, a: int, k: int) -> bool:
        """Whether k, which can be infected too, is filled only by those who were infected in a."""
        if k in self.supplied or _leads(self.free_moves, a, k) or not _leads(self.moves, a, k):
            return False
        return a in self.supplied or not _leads(self.moves, k, a) or self.is_less_susceptible(k, a)

    def protects(self, a: int, k: int) -> bool:
        """Whether k is a less susceptible state of a's people: one that they move to, one that
        they share with the recovered, or one that some are born in and that wears off.
        """
        there, back = _leads(self.free_moves, a, k), _leads(self.free_moves, k, a)
        is_after = _leads(self.moves, a, k) and (back or not _leads(self.moves, k, a))
        if not (there or is_after or (back and {a, k} <= self.born)):
            return False
        if k not in self.entries or self.is_less_susceptible(k, a):
            return True
        # A vaccine may do no more than make the illness milder.
        is_later = there and (a in self.born, not back) > (k in self.born, False)
        return is_later and self._are_alike(a, k) and not self.is_less_susceptible(a, k)

    def has_own_cases(self, k: int) -> bool:
        theirs = {one.target for a, routes in self.entries.items() if a != k for one in routes}
        return any(one.target not in theirs for one in self.entries.get(k, ()))

    def is_less_susceptible(self, k: int, a: int) -> bool:
        return self._are_alike(a, k) and self._susceptibility(k) < self._susceptibility(a)

    def homes_of(self, k: int, susceptible: Collection[int]) -> list[int]:
        """The nearest that lead to k, or else all in its population. If the susceptible have no
        compartment, an infected one stands for them.
        """
        wanted = {*susceptible, *(self.entries.keys() & self.infected)}
        steps = {a: n for a, n in reachable(reversed_edges(self.moves), [k]).items() if a in wanted}
        nearest = [a for a in steps if steps[a] == min(steps.values())]
        return nearest or [a for one in self.populations if k in one for a in one if a in wanted]

    def _are_alike(self, a: int, k: int) -> bool:
        """Whether they face one force of infection. Groups by age or place have their own, or else
        their cases move from one to the other as they do.
        """
        ours, theirs = ({one.target or 0 for one in self.entries[x]} for x in (a, k))
        if ours & theirs:
            return True
        ill = {x: self.moves[x] & self.infected for x in self.infected}
        for one, other, cases, their_cases in ((a, k, ours, theirs), (k, a, theirs, ours)):
            if _leads(self.free_moves, one, other) and their_cases & reachable(ill, cases).keys():
                return False
        with np.errstate(all="ignore"):
            ratios = self._forces[a][:, None] / self._forces[k]
        return bool((np.ptp(ratios, axis=2) <= NEGLIGIBLE * np.abs(ratios[..., 0])).any())

    @cached_property
    def _forces(self) -> dict[int, Floats]:
        """Each class's rates of infection per head, in each of the probe's crowds."""
        values, crowd = self.probe.values, self.probe.crowd
        rates = {k: [one.rate for one in routes] for k, routes in self.entries.items()}
        return {k: values(rates[k], crowd) / crowd[k] for k in rates}

    def _susceptibility(self, k: int) -> tuple[int, float]:
        """To how many kinds of case, and then how much, with the model's own values."""
        model, entries = self.probe.model, self.entries[k]
        values = [value or 1e-6 for value in model.parameter_values]
        columns = [1e-6 if j in self.infected else 1.0 for j in range(len(model.columns))]
        rate = model.point(values, 0.0, columns).value_or_nan(added(x.rate for x in entries))
        return len({j for one in entries for j in one.drivers}), float(f"{rate:.11e}")


def _leads(moves: dict[int, set[int]], origin: int, target: int) -> bool:
    return target in reachable(moves, [origin])


def _likeliest_homes(
    probe: Probe, routes: Sequence[Route], k: int, susceptible: Iterable[int]
) -> list[int]:
    """For those born protected: the susceptible of their group whose births and deaths are most
    like their own.
    """
    model = probe.model

    def traits(j: int) -> tuple[str, set[int]]:
        rates = [one.rate for one in routes if {one.source, one.target} == {j, None}]
        return model.columns[j].removeprefix(plain_name(model, j)), positions_in(rates, "parameter")

    group, own = traits(k)
    likeness = {a: (traits(a)[0] == group, len(traits(a)[1] & own)) for a in susceptible}
    return [a for a in sorted(likeness) if likeness[a] == max(likeness.values())]
''',

'sir_xl_bundle.solver.analysis.routes': '''"""A model's flows in one normal form, however they were typed, each with what sets it going."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sir_xl_bundle.solver.analysis.implicit_susceptibles import with_infection_gathered
from sir_xl_bundle.solver.analysis.probing import Probe
from sir_xl_bundle.solver.expression.ast import added, divided_by, minus, positions_in, signed_terms, state
from sir_xl_bundle.solver.graph import components, edges_of, reachable
from sir_xl_bundle.solver.model.system import Transfer


@dataclass(frozen=True)
class Route(Transfer):
    """`drivers` are the other compartments that set it going, as I does for beta*S*I/N, and a
    `spontaneous` route goes on without them. A gain that `fills` stops when its target is full.

    `exposed` is the compartment that a contact draws on: the source, or else the one that the rate
    needs. Where the susceptible have no compartment, it is the target.
    """

    drivers: frozenset[int]
    needed: frozenset[int]
    spontaneous: bool
    fills: bool
    exposed: int | None


def moves_of(routes: Iterable[Route], infections: Collection[Route] = ()) -> dict[int, set[int]]:
    """The `infections` among them move people from the exposed, whichever compartment loses."""
    moved = {id(one): one.exposed for one in infections if one.exposed is not None}
    return edges_of((moved.get(id(one), one.source), one.target) for one in routes)


def routes_of(probe: Probe) -> list[Route]:
    """They add up to the compartments' equations."""
    flows = _with_negative_parts_joined(list(_in_terms(probe.model.transfers)))
    flows = _with_births_unpaired(probe, flows)
    routes = list(_with_births_elsewhere_unpaired(probe, [_route(probe, one) for one in flows]))
    gathered: Sequence[Transfer] = routes
    for k in (implicit := _without_contacts(probe, _with_exposed_found(probe, routes))):
        gathered = with_infection_gathered(gathered, k, moves_too=len(implicit) == probe.count)
    known = {id(route): route for route in routes}
    routes = _with_exposed_found(probe, [known.get(id(x)) or _route(probe, x) for x in gathered])
    implicit = _without_contacts(probe, routes)
    return [
        replace(route, exposed=route.target) if route.fills and route.target in implicit else route
        for route in routes
    ]


def _without_contacts(probe: Probe, routes: Sequence[Route]) -> list[int]:
    """The compartments of each population in which no contact draws on a compartment."""
    exposed = {route.exposed for route in routes}
    populations = components(range(probe.count), moves_of(routes))
    return [k for members in populations if exposed.isdisjoint(members) for k in members]


def _route(probe: Probe, flow: Transfer) -> Route:
    source, target = flow.source, flow.target
    drivers, needed, spontaneous = probe.dependence(flow.rate, source)
    fills = source is None and bool(drivers) and probe.stops_when_full(flow.rate, target or 0)
    exposed = source if drivers and target is not None else None
    facts = frozenset(drivers), frozenset(needed), spontaneous, fills, exposed
    return Route(source, target, (), flow.rate, flow.place, *facts)


def _in_terms(flows: Iterable[Transfer]) -> Iterator[Transfer]:
    """Births and deaths term by term, and a net flow such as m*A - m*B as one each way."""
    for flow in flows:
        terms, ends = list(signed_terms(flow.rate)), (flow.source, flow.target)
        backward = [positions_in([term], "state") for sign, term in terms if sign < 0]
        if None not in ends and not (backward and all(one == {flow.target} for one in backward)):
            yield flow
        elif ends != (None, None):
            for sign, term in terms:
                source, target = ends[::sign]
                yield Transfer(source, target, (), term, flow.place)


def _with_negative_parts_joined(flows: list[Transfer]) -> list[Transfer]:
    """Multiplied out, the negative terms of a force of infection read as a flow back to S.

    They are known by having S as a factor, and one of them at least by lacking its own source.
    """
    moves = {(x.source, x.target): x for x in flows if None not in (x.source, x.target)}
    for (source, target), back in moves.items():
        ahead, terms = moves.get((target, source)), [term for _, term in signed_terms(back.rate)]
        parts = [term for term in terms if ahead and divided_by(term, state(target or 0))]
        is_apart = all(divided_by(term, state(source or 0)) for term in parts)
        is_apart = is_apart or min(signed_terms(back.rate))[0] < 0
        if ahead and not is_apart and divided_by(ahead.rate, state(target or 0)):
            flows = [flow for flow in flows if flow is not back and flow is not ahead]
            flows.append(replace(ahead, rate=added([ahead.rate, *map(minus, parts)])))
            flows += [replace(back, rate=term) for term in terms if term not in parts]
    return flows


def _with_births_unpaired(probe: Probe, flows: list[Transfer]) -> list[Transfer]:
    """In equations, births of mu*(S+I+R) are paired with the deaths mu*I and mu*R. Nobody moves.

    They are known by the target's own part in them, and one rate per head from several sources.
    """
    births = (flow for flow in flows if flow.source is None)
    for k in {one.target for one in births if {one.target} == positions_in([one.rate], "state")}:
        moves = [flow for flow in flows if flow.target == k and flow.source is not None]
        flows = [flow for flow in flows if flow not in moves]
        alike: dict[tuple[str, ...], list[Transfer]] = defaultdict(list)
        for flow in moves:
            terms = list(signed_terms(flow.rate))
            rates = [term for _, term in terms] if min(terms)[0] > 0 else [flow.rate]
            per_head = probe.values(rates, probe.crowd) / probe.crowd[flow.source]
            for rate, values in zip(rates, per_head, strict=True):
                alike[_rounded(values)].append(replace(flow, rate=rate))
        for terms_alike in alike.values():
            is_birth = len(terms_alike) > 1
            flows += [x for one in terms_alike for x in (_unpaired(one) if is_birth else [one])]
    return flows


def _with_births_elsewhere_unpaired(probe: Probe, routes: Sequence[Route]) -> Iterator[Route]:
    """What is taken from births, as p*mu*I is from S's, is born elsewhere. Nobody moves.

    It does not depend on its source. Without a true contact, such a term may be the infection.
    """
    has_contact = any(one.exposed in one.needed for one in routes)
    born = {one.target for one in routes if one.source is None and has_contact}
    for route in routes:
        terms = list(signed_terms(route.rate))
        if route.exposed not in born - route.needed or min(terms)[0] < 0:
            yield route
            continue
        for part in (_route(probe, replace(route, rate=term)) for _, term in terms):
            is_move = part.spontaneous or part.source in part.needed
            yield from [part] if is_move else (_route(probe, one) for one in _unpaired(part))


def _unpaired(move: Transfer) -> list[Transfer]:
    return [replace(move, source=None), replace(move, target=None)]


def _with_exposed_found(probe: Probe, routes: Sequence[Route]) -> list[Route]:
    """A gain may be unpaired, if its loss is written differently, is smaller or is left out. Or two
    compartments may lose it, as cells and virus do. It draws on a compartment that it needs: one
    that such contacts use up, and that has births of its own or owes least to the target.
    """
    explicit, moves = {route.exposed for route in routes}, moves_of(routes)
    gains = (one for one in routes if not one.fills)
    influence = edges_of((k, one.target) for one in gains for k in (one.source, *one.drivers))
    supplied = {one.target for one in routes if one.source is None and not one.drivers}
    losses = edges_of((one.source, k) for one in routes for k in one.drivers)

    def found(gain: Route) -> Route:
        if gain.target is None or gain.fills or gain.spontaneous:
            return gain
        others = [k for k in gain.needed - {gain.source} if gain.source in {None, *losses[k]}]
        drivers = {k: probe.dependence(gain.rate, k)[0] for k in others}
        rivals = {k for k in drivers if losses[k] & drivers[k]}
        is_birth = not explicit.isdisjoint(reachable(moves, [gain.target]))
        if not rivals and gain.source is None and not is_birth:
            rivals = {k for k in drivers if drivers[k]}
        if not rivals:
            return gain
        rivals |= gain.needed & {gain.source}
        steps = reachable(influence, [gain.target])
        k = max(rivals, key=lambda k: (k in supplied, steps.get(k, np.inf), k == gain.source))
        return replace(gain, exposed=k, drivers=frozenset(drivers.get(k, gain.drivers)))

    return list(map(found, routes))


def _rounded(values: Iterable[float]) -> tuple[str, ...]:
    return tuple(f"{value:.9e}" for value in values)
''',

'sir_xl_bundle.solver.analysis.summary': '''"""Any model's thresholds, peaks, final values and equilibrium."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from sir_xl_bundle.solver.analysis import metrics as kinds
from sir_xl_bundle.solver.analysis.equilibrium import Equilibria
from sir_xl_bundle.solver.analysis.infection import Unknown
from sir_xl_bundle.solver.analysis.metric_formula import read_metric
from sir_xl_bundle.solver.analysis.metrics import Metric, metrics_of
from sir_xl_bundle.solver.analysis.next_generation import THRESHOLDS, Thresholds
from sir_xl_bundle.solver.analysis.peaks import Peaks, curve_and_derivative
from sir_xl_bundle.solver.analysis.working import as_one_point, shown_names
from sir_xl_bundle.solver.model.inputs import Change
from sir_xl_bundle.solver.model.model import Model
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode.course import Course, checked_course
from sir_xl_bundle.solver.ode.lsoda import PreciseSolver
from sir_xl_bundle.solver.times import span

Value = float | str


def summarize_model(
    model: Model,
    t_start: float,
    t_end: float,
    metric: str | None = None,
    changes: Sequence[Change] = (),
) -> dict[str, Value]:
    """Every metric by name, or one metric or formula. What does not apply is NaN."""
    span(t_start, t_end)
    if metric is None:
        system = model.read_with(changes)
        return Analyst(system, metrics_of(system)).measure(checked_course(system, t_start, t_end))
    formula = read_metric(model, metric, t_start, t_end, changes)
    course = checked_course(formula.system, t_start, t_end)
    found = Analyst(formula.system, formula.metrics).measure(course)
    return {formula.label: formula.combined([np.array([x]) for x in found.values()]).item()}


class Analyst:
    """Works out only what the `wanted` metrics need, for any values of the model."""

    def __init__(self, model: System, wanted: Mapping[str, Metric]) -> None:
        self.model, self.wanted = model, wanted
        self.solver = PreciseSolver(model)

    def measure(self, course: Course) -> dict[str, Value]:
        found: dict[str, Value] = dict.fromkeys(self.wanted, math.nan)
        for part, asked in (
            (self._thresholds, (kinds.INFECTED, *THRESHOLDS)),
            (self._peaks, (kinds.PEAK, kinds.PEAK_TIME)),
            (self._states, (kinds.FINAL, kinds.AT)),
            (self._starts, (kinds.START,)),
            (self._equilibrium, (kinds.EQUILIBRIUM, kinds.STABILITY, kinds.PERIOD)),
        ):
            if metrics := {name: one for name, one in self.wanted.items() if one.kind in asked}:
                with suppress(Unknown):
                    found |= dict(zip(metrics, part(course, [*metrics.values()]), strict=True))
        return found

    @cached_property
    def thresholds(self) -> Thresholds:
        return Thresholds(self.model)

    @cached_property
    def equilibria(self) -> Equilibria:
        return Equilibria(self.solver)

    @cached_property
    def _curves(self) -> tuple[list[tuple[tuple[int, ...], bool]], Peaks]:
        peaks = (
            one.curve for one in self.wanted.values() if one.kind in (kinds.PEAK, kinds.PEAK_TIME)
        )
        curves = list(dict.fromkeys(peaks))
        return curves, Peaks(self.model, [curve_and_derivative(self.model, *one) for one in curves])

    def _thresholds(self, course: Course, metrics: Sequence[Metric]) -> list[Value]:
        values: list[Value] = []
        for metric in metrics:
            values.append(math.nan)
            if metric.kind == kinds.INFECTED:
                values[-1] = ", ".join(shown_names(self.model, self.thresholds.infected))
                continue
            with suppress(Unknown):
                values[-1] = float(self.thresholds.measure(metric.kind, *as_one_point(course))[0])
        return values

    def _peaks(self, course: Course, metrics: Sequence[Metric]) -> list[Value]:
        curves, finder = self._curves
        peaks = dict(zip(curves, finder.find(self.solver, course), strict=True))
        return [peaks[metric.curve][metric.kind == kinds.PEAK_TIME] for metric in metrics]

    def _states(self, course: Course, metrics: Sequence[Metric]) -> list[Value]:
        wanted = [one.time if one.kind == kinds.AT else course.t_end for one in metrics]
        times, which = np.unique(np.array(wanted, dtype=float), return_inverse=True)
        rows = self.solver.solve(course, times)
        people = rows[:, : len(self.model.compartments)]
        people.clip(0.0, None, out=people)
        return [float(rows[k, [*one.columns]].sum()) for k, one in zip(which, metrics, strict=True)]

    def _starts(self, course: Course, metrics: Sequence[Metric]) -> list[Value]:
        return [course.first.value_or_nan(self.model.observed[one.columns[0]]) for one in metrics]

    def _equilibrium(self, course: Course, metrics: Sequence[Metric]) -> list[Value]:
        people, stability, period = self.equilibria.find(course)
        others: dict[str, Value] = {kinds.STABILITY: stability, kinds.PERIOD: period}
        return [others.get(one.kind, float(people[[*one.columns]].sum())) for one in metrics]
''',

'sir_xl_bundle.solver.analysis.sweep': '''"""One metric for many values of one name, or of two."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sir_xl_bundle.solver.analysis.metric_formula import read_metric
from sir_xl_bundle.solver.analysis.points import measure_points, share_that_fits
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.limits import MAX_POINTS
from sir_xl_bundle.solver.model.inputs import Change
from sir_xl_bundle.solver.model.model import Model
from sir_xl_bundle.solver.table import Floats
from sir_xl_bundle.solver.times import span


def sweep(
    model: Model,
    t_start: float,
    t_end: float,
    metric: str,
    name: str,
    tries: ArrayLike,
    name_2: str | None = None,
    tries_2: ArrayLike | None = None,
    changes: Sequence[Change] = (),
) -> NDArray[Any]:
    """The metric in the shape of `tries`, which broadcasts with `tries_2`, to 1e-5 relative.

    A point that cannot be solved is NaN. A metric that is text gives an array of objects.
    """
    span(t_start, t_end)
    grid = _grid(tries, name_2, tries_2)
    varied = [(name, "name"), *([] if name_2 is None else [(name_2, "name_2")])]
    formula = read_metric(model, metric, t_start, t_end, changes, varied)
    points = grid.reshape(len(grid), -1)
    found = measure_points(formula, points, "tries", partial(_too_many, points.shape[1]))
    return found.reshape(grid.shape[1:])


def _too_many(points: int, seconds: float) -> InvalidInput:
    return InvalidInput(
        f"tries has {points:,} points, too many for this model and metric. Try "
        f"{share_that_fits(points, seconds):,} or fewer, or an earlier t_end."
    )


def _grid(tries: ArrayLike, name_2: str | None, tries_2: ArrayLike | None) -> Floats:
    if (name_2 is None) != (tries_2 is None):
        missing = "name_2" if name_2 is None else "tries_2"
        raise InvalidInput(f"{missing} is missing. Give both name_2 and tries_2, or neither.")
    given = [np.asarray(one, dtype=float) for one in (tries, tries_2) if one is not None]
    sizes = " and ".join(" x ".join(map(str, one.shape)) or "1" for one in given)
    try:
        count = math.prod(np.broadcast_shapes(*(one.shape for one in given)))
    except ValueError:
        raise InvalidInput(
            f"tries and tries_2 are {sizes}, which do not fit together. Make them one size, or a "
            "row and a column."
        ) from None
    if not 1 <= count <= MAX_POINTS:
        raise InvalidInput(f"tries makes {count:,} points. Use from 1 to {MAX_POINTS:,}.")
    if not all(np.isfinite(one).all() for one in given):
        raise InvalidInput("tries holds something that is not a number. Give finite numbers.")
    return np.stack(np.broadcast_arrays(*given))
''',

'sir_xl_bundle.solver.analysis.working': '''"""The working of R0, to check a hand calculation against."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from sir_xl_bundle.solver.analysis.declarations import INFECTED
from sir_xl_bundle.solver.analysis.infection import Unknown
from sir_xl_bundle.solver.analysis.next_generation import Thresholds, durations, spectral_radius
from sir_xl_bundle.solver.expression.ast import Node, added
from sir_xl_bundle.solver.expression.printer import printed
from sir_xl_bundle.solver.model.model import Model
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode.course import Course, checked_course
from sir_xl_bundle.solver.table import Floats, Table


@dataclass(frozen=True)
class NextGeneration:
    """What cannot be worked out is NaN or empty, and `reason` then says why.

    `matrices` has "F", "V" and "K" at the disease-free state, with their rows in the order of their
    columns. `new_infections` describes each flow in F, and `assumed` each tie that was broken.
    """

    r0: float = math.nan
    r_control: float = math.nan
    infected: tuple[str, ...] = ()
    protected: tuple[str, ...] = ()
    disease_free: dict[str, float] = field(default_factory=dict)
    new_infections: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()
    matrices: dict[str, Table] = field(default_factory=dict)
    reason: str = ""


def next_generation(model: Model, t_start: float = 0.0) -> NextGeneration:
    """R0 by van den Driessche and Watmough's method, with rates as they are at `t_start`."""
    return working_of(checked_course(model.read_with(()), t_start, t_start + 1))


@np.errstate(all="ignore")
def working_of(course: Course) -> NextGeneration:
    model, (t, parameters, start) = course.model, as_one_point(course)
    try:
        thresholds = Thresholds(model)
        disease_free, infection = thresholds.disease_free, thresholds.infection
    except Unknown as unknown:
        return NextGeneration(reason=str(unknown))
    classes, state = disease_free.classes, disease_free.state(t, parameters, start)
    new, others = thresholds.matrices(t, parameters, state)
    unprotected = disease_free.state(t, parameters, start, for_r0=True)
    names, count = tuple(model.columns[k] for k in infection.infected), len(model.compartments)
    people = state[:, 0].copy()
    people[[*classes.tallies]] = np.nan
    matrices = {"F": new, "V": others, "K": new @ durations(others)}
    ties = [text for k, text in classes.assumed.items() if state[k, 0] > 0]
    result = NextGeneration(
        float(spectral_radius(*thresholds.matrices(t, parameters, unprotected))[0]),
        float(spectral_radius(new, others)[0]),
        shown_names(model, infection.infected),
        shown_names(model, classes.protected),
        {name: float(people[[*at]].sum()) for name, at in model.outputs.items() if at[0] < count},
        _new_infections(thresholds),
        tuple(dict.fromkeys([*infection.assumed, *ties])),
        {letter: Table(names, matrix[0] + 0.0) for letter, matrix in matrices.items()},
    )
    if math.isfinite(result.r0 + result.r_control):
        return result
    importing = thresholds.importing(t, parameters, np.hstack([state, unprotected])).any(axis=1)
    for k in np.flatnonzero(importing)[:1]:
        return replace(result, disease_free={}, reason=_imported(thresholds, int(k)))
    return replace(result, reason=_reason(state, others))


def as_one_point(course: Course) -> tuple[float, Floats, Floats]:
    return course.t_start, np.array(course.first.parameters)[:, None], course.state[:, None]


def shown_names(model: System, columns: Collection[int]) -> tuple[str, ...]:
    """With groups, the plain names."""
    outputs = dict(model.totals) or model.outputs
    return tuple(name for name, parts in outputs.items() if not {*parts}.isdisjoint(columns))


def _new_infections(thresholds: Thresholds) -> tuple[str, ...]:
    model, rates = thresholds.model, dict[tuple[int, int | None], list[Node]]()
    for route in thresholds.infection.new:
        source = route.source if route.exposed is None else route.exposed
        rates.setdefault((route.target or 0, source), []).append(route.rate)
    return tuple(
        f"{'the uninfected' if source == target else model.columns[source or 0]} to "
        f"{model.columns[target]}: {printed(model.with_names(added(parts)))}"
        for (target, source), parts in sorted(rates.items())
    )


def _imported(thresholds: Thresholds, position: int) -> str:
    return (
        f"The flow {thresholds.model.describe(thresholds.imports[position])} goes on when nobody "
        "is infected, so there is no disease-free state. Set that part of it to 0 or, if it is no "
        f'infection, add a row "{INFECTED}" to values.'
    )


def _reason(state: Floats, others: Floats) -> str:
    if np.isnan(state).any():
        return (
            "Without infection the model does not come to rest, so there is no disease-free state. "
            "Check the births, deaths and vaccination. If a strain was missed, add a row "
            f'"{INFECTED}" to values.'
        )
    if np.isfinite(others).all() and np.isnan(durations(others)).any():
        return (
            "A case would never end. Check that the infected leave at a rate above zero, or add a "
            f'row "{INFECTED}" to values, without those who stay for ever.'
        )
    return (
        "A rate has no value, or rises infinitely fast, when few are infected. Check it for 0/0 or "
        f'a power of I below 1, or add a row "{INFECTED}" to values.'
    )
''',

'sir_xl_bundle.solver.cache': '''"""Keeps recent work, since a sheet gives the same model or the same fit to many cells.

A key is the whole input, written out exactly: True, 1, 1.0 and a date all differ, as do 0.0 and
-0.0, a row and a column, and two orders of rows. It is pickle's text, and is never read back.
"""

import datetime as dt
import gc
import io
import pickle
import sys
from _thread import allocate_lock  # built into every Python, even a browser's
from collections import OrderedDict
from collections.abc import Callable
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np

_T = TypeVar("_T")

_CAPACITY = 32_000_000
_LONGEST_KEY = 2_000_000
# A model grows after it is kept, as solvers leave their generated functions on it. So an entry
# counts as this many times its size, and this many bytes more.
_GROWTH, _ALLOWANCE = 2, 40_000
_PACKAGE = __name__.partition(".")[0] + "."
_SHARED = (type, ModuleType, FunctionType, BuiltinFunctionType)


class Cache:
    """Holds `capacity` bytes at most, and drops what was used longest ago. At 0 it is off."""

    def __init__(self, capacity: int) -> None:
        self.capacity, self.size = capacity, 0
        self._entries: OrderedDict[bytes, tuple[object, int]] = OrderedDict()
        self._lock = allocate_lock()

    def get(self, job: str, inputs: object, make: Callable[[], _T]) -> _T:
        """What make() gives, which must depend on `inputs` alone. An exception is not kept.

        The result is shared, so copy any part of it that might be altered.
        """
        key = key_of((job, inputs)) if self.capacity else None
        if key is None:
            return make()
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return cast(_T, self._entries[key][0])
        made = make()  # outside the lock, since it may be slow and may use the cache itself
        self._keep(key, made, len(key) + _GROWTH * _size_of(made) + _ALLOWANCE)
        return made

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self.size = 0

    def _keep(self, key: bytes, made: object, size: int) -> None:
        with self._lock:
            if size > self.capacity or key in self._entries:
                return
            self._entries[key] = made, size
            self.size += size
            while self.size > self.capacity:
                _, (_, freed) = self._entries.popitem(last=False)
                self.size -= freed


CACHE = Cache(_CAPACITY)


def key_of(inputs: object) -> bytes | None:
    """None if the inputs are too long, or hold a kind of object that is not known here."""
    text = _KeyText()
    writer = _KeyWriter(text, protocol=4)
    writer.fast = True  # so that equal parts read alike, whether or not they are one object
    try:
        writer.dump(inputs)
    except (ValueError, RecursionError):
        return None
    return text.getvalue()


class _KeyText(io.BytesIO):
    def write(self, part: Any) -> int:
        if self.tell() + len(part) > _LONGEST_KEY:
            raise ValueError("too long for a key")
        return super().write(part)


class _KeyWriter(pickle.Pickler):
    def reducer_override(self, item: Any) -> Any:
        """Pickle asks about all but plain numbers, text, None, lists, tuples, sets and dicts."""
        if item is tuple:
            return NotImplemented
        return tuple, (type(item).__module__, type(item).__qualname__, _contents(item))


def _contents(item: Any) -> object:
    kind = type(item)
    if kind.__module__.startswith(_PACKAGE):
        if isinstance(item, float):
            return float(item)
        return tuple(item) if isinstance(item, tuple) else vars(item)
    if kind is np.ndarray or (kind.__module__ == "numpy" and isinstance(item, np.generic)):
        if item.dtype.kind in "biufUO" and item.nbytes <= _LONGEST_KEY:
            return item.dtype.str, item.shape, item.tolist()
    elif kind in (dt.date, dt.datetime):
        return item.isoformat()
    elif kind is range:
        return item.start, item.stop, item.step
    elif kind.__name__ == "JsNull":  # a blank cell in newer Pyodide
        return None
    raise ValueError("not known to be all that it shows")


def _size_of(made: object) -> int:
    """The bytes of all that it holds, other than code."""
    seen: dict[int, object] = {}
    layer = [made]
    while layer:
        found = {id(x): x for x in layer if id(x) not in seen and not isinstance(x, _SHARED)}
        seen |= found
        layer = gc.get_referents(*found.values())
        layer += [x.base for x in found.values() if type(x) is np.ndarray]
    return sum(map(sys.getsizeof, seen.values()))
''',

'sir_xl_bundle.solver.checks': '''"""Checks on single arguments."""

import math
import re
from collections.abc import Sequence

from sir_xl_bundle.solver.errors import InvalidInput, quoted

# The plain hyphen, and the hyphens and dash that a word processor puts in its place.
HYPHEN = "[-\\u2010\\u2011\\u2013]"
_BETWEEN_WORDS = re.compile(rf"(?<=[^\\W_])(?:[\\s_]|{HYPHEN})+(?=[^\\W_])")


def finite(name: str, value: float) -> float:
    if not math.isfinite(value):
        raise InvalidInput(f"{name} is {value}. Enter a finite number.")
    return float(value)


def non_negative(name: str, value: float) -> float:
    if finite(name, value) < 0:
        raise InvalidInput(f"{name} is {value:.10g}. Enter zero or a positive number.")
    return abs(float(value))  # abs turns -0.0 into 0.0


def positive(name: str, value: float) -> float:
    if finite(name, value) <= 0:
        raise InvalidInput(f"{name} is {value:.10g}. Enter a number above zero.")
    return float(value)


def whole(name: str, value: float, least: int, most: int | None = None) -> int:
    """A count, with any fraction dropped as Excel drops it."""
    # Excel works to 15 digits, so 0.3/0.1 counts as 3 although it is stored as 2.9999999999999996.
    count = int(finite(name, value) + min(value * 1e-15, 0.5))
    if count < least or (most is not None and count > most):
        wanted = f"of {least} or more" if most is None else f"from {least} to {most:,}"
        raise InvalidInput(f"{name} is {value:.10g}. Enter a whole number {wanted}.")
    return count


def seed(value: float) -> int:
    if 0 < value < 1:
        raise InvalidInput(
            f"seed is {value:.6g}, and every seed below 1 would give the same runs. Enter a whole "
            "number, or RANDBETWEEN(1,1000000) for new runs each time."
        )
    return whole("seed", value, 0, 10**15)


def option_key(text: str) -> str:
    """One spelling for "Least squares", "least-squares" and "least_squares", or "RK 4" and RK4."""
    return _BETWEEN_WORDS.sub("", text.strip()).casefold()


def choice(name: str, text: str, options: Sequence[str]) -> str:
    """The option that `text` spells, in any letter case and however its words are joined."""
    wanted = option_key(text)
    for option in options:
        if option_key(option) == wanted:
            return option
    raise InvalidInput(f"{name} is {quoted(text, 24)}. Use one of {', '.join(options)}.")
''',

'sir_xl_bundle.solver.closed': '''"""The closed SIR model: curves, Taylor steps, summary and step check."""
''',

'sir_xl_bundle.solver.closed.curves': '''"""Curves of the closed SIR model."""

import math

import numpy as np

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.closed.outbreak import Outbreak
from sir_xl_bundle.solver.closed.taylor import solve_precisely
from sir_xl_bundle.solver.errors import IntegrationFailed, InvalidInput
from sir_xl_bundle.solver.limits import MAX_ROWS
from sir_xl_bundle.solver.ode import fixed_step, scipy_methods
from sir_xl_bundle.solver.table import Floats, Table, timeline
from sir_xl_bundle.solver.times import Timesteps, output_times

METHODS = (*scipy_methods.SCIPY_METHODS, "PRECISE")
COMPARTMENTS = ("S", "I", "R")


def solve_sir(
    outbreak: Outbreak,
    t_start: float,
    t_end: float,
    timesteps: Timesteps = 10,
    method: str = "PRECISE",
    tolerance: float | None = None,
) -> Table:
    """Columns t, S, I, R at `timesteps` evenly spaced times, or at the times listed.

    PRECISE gives every value to 1e-8 relative. The other methods are SciPy's `solve_ivp` at
    rtol `tolerance` (1e-3 unless given).
    """
    method = checks.choice("method", method, METHODS)
    times, elapsed = output_times(t_start, t_end, timesteps)
    rtol, atol = scipy_methods.tolerances(tolerance, outbreak.i_initial)
    if method == "PRECISE":
        return timeline(times, COMPARTMENTS, solve_precisely(outbreak, elapsed))
    try:
        states = _solve_with_scipy(method, outbreak, elapsed, t_end - t_start, rtol, atol)
    except scipy_methods.Stalled as stall:
        raise IntegrationFailed(
            f"{method} {stall.reason} at t = {t_start + stall.elapsed:.6g} with beta = "
            f"{outbreak.beta:g}, gamma = {outbreak.gamma:g} and t_end = {t_end:g}. "
            'Set solve_ivp_method to "PRECISE", which handles any rates and span.'
        ) from None
    return timeline(times, COMPARTMENTS, states)


def step_sir(
    outbreak: Outbreak,
    t_start: float,
    t_end: float,
    dt: float = 0.1,
    every: float = 1,
    method: str = "RK4",
) -> Table:
    """Columns t, S, I, R by EULER or RK4: the start, each `every`-th step and the end.

    These are the numbers a hand calculation gives, including any overshoot below zero.
    """
    method = checks.choice("method", method, fixed_step.FIXED_STEP_METHODS)
    stride = checks.whole("every", every, 1)
    steps = fixed_step.plan_steps(t_start, t_end, dt)
    wanted = np.zeros(len(steps.times), dtype=bool)
    wanted[::stride] = wanted[-1] = True
    if (rows := int(wanted.sum())) > MAX_ROWS:
        raise InvalidInput(
            f"dt = {dt:g} with every = {stride} gives {rows:,} rows; the limit is {MAX_ROWS:,}. "
            f"Set every to {math.ceil(len(steps.sizes) / (MAX_ROWS - 1))} or more, or raise dt."
        )
    states = outbreak.march(method, steps, wanted)
    return timeline(steps.times[wanted], COMPARTMENTS, states)


def r0(beta: float, gamma: float) -> float:
    """The basic reproduction number, beta / gamma."""
    beta, gamma = checks.non_negative("beta", beta), checks.non_negative("gamma", gamma)
    if gamma == 0 or math.isinf(beta / gamma):
        raise InvalidInput(
            f"gamma is {gamma:g}, so R0 = beta / gamma is infinite. Enter a larger gamma: "
            "1 divided by the time that a case stays infectious."
        )
    return beta / gamma


def reproduction_curve(
    outbreak: Outbreak, t_start: float, t_end: float, timesteps: Timesteps = 10
) -> Table:
    """The precise curve with a further column, Rt = R0 S / N."""
    basic = r0(outbreak.beta, outbreak.gamma)
    curve = solve_sir(outbreak, t_start, t_end, timesteps)
    effective = basic * (curve["S"] / (outbreak.population or 1.0))
    return Table((*curve.columns, "Rt"), np.column_stack([curve.values, effective]))


def _solve_with_scipy(
    method: str, outbreak: Outbreak, elapsed: Floats, length: float, rtol: float, atol: float
) -> Floats:
    budget = scipy_methods.Budget(scipy_methods.EVALUATIONS[method])
    states = scipy_methods.integrate(
        method, outbreak.derivative(), outbreak.state, elapsed, length, rtol, atol, budget
    )
    if states.min() < -scipy_methods.WORST_DIP * outbreak.population:
        raise scipy_methods.Stalled(elapsed[states.min(axis=1).argmin()], "gives negative people")
    return np.maximum(states, 0.0)
''',

'sir_xl_bundle.solver.closed.outbreak': '''"""The five numbers that define a closed SIR outbreak."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.ode.fixed_step import Rates, Steps, march
from sir_xl_bundle.solver.table import Derivative, Floats

# A smaller share of the population is at the edge of what floating point can hold.
SMALLEST_SHARE = 1e-305
_RATES = Rates(
    ("beta", "gamma", "population"),
    ("f0 = beta * (y0 / population) * y1", "f1 = gamma * y1"),
    ("-f0", "f0 - f1", "f1"),
)


@dataclass(frozen=True)
class Outbreak:
    """S' = -beta S I / N, I' = beta S I / N - gamma I, R' = gamma I, with N = S + I + R."""

    s_initial: float
    i_initial: float
    r_initial: float
    beta: float
    gamma: float

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            object.__setattr__(self, name, checks.non_negative(name, value))
        if math.isinf(self.population):
            raise InvalidInput(
                "s_initial + i_initial + r_initial is too large to compute with. Use fractions."
            )
        if 0 < self.i_initial < SMALLEST_SHARE * self.population:
            raise InvalidInput(
                f"i_initial is {self.i_initial:g}, too small a share of the population to "
                "compute with. Enter a larger number, or 0."
            )

    @property
    def state(self) -> tuple[float, float, float]:
        return self.s_initial, self.i_initial, self.r_initial

    @property
    def population(self) -> float:
        return self.s_initial + self.i_initial + self.r_initial

    def march(self, method: str, steps: Steps, wanted: NDArray[np.bool_]) -> Floats:
        constants = self.beta, self.gamma, self.population or 1.0
        return march(method, _RATES, constants, self.state, steps, wanted)

    def derivative(self) -> Derivative:
        beta, gamma, population = self.beta, self.gamma, self.population or 1.0

        def sir(t: float, s: float, i: float, r: float) -> tuple[float, float, float]:
            infections = beta * (s / population) * i
            recoveries = gamma * i
            return -infections, infections - recoveries, recoveries

        return sir
''',

'sir_xl_bundle.solver.closed.step_check': '''"""How the errors of Euler and RK4 fall as the step is halved."""

import math

import numpy as np

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.closed.outbreak import Outbreak
from sir_xl_bundle.solver.closed.taylor import solve_precisely
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.limits import MAX_FIXED_STEPS
from sir_xl_bundle.solver.ode import fixed_step
from sir_xl_bundle.solver.table import Floats, Table

_COLUMNS = ("dt", "euler_error", "euler_order", "rk4_error", "rk4_order")
# Each halving doubles the steps, so no more than this can fit the limit on them.
_MOST_HALVINGS = 20
# A smaller error is as much the precise solution's as the method's, so it shows no order.
_NOISE = 1e-11


def check_steps(
    outbreak: Outbreak, t_start: float, t_end: float, dt: float, halvings: float = 5
) -> Table:
    """One row for dt and one per halving.

    An error is the largest gap to the precise solution as a share of N, or infinity when the run
    blows up, so that the gap exceeds N. An order is log2 of successive errors, or NaN when there
    is nothing to compare.
    """
    sizes = [dt / 2**k for k in range(checks.whole("halvings", halvings, 0, _MOST_HALVINGS) + 1)]
    checks.positive("dt", dt)
    total = 2 * sum(fixed_step.count_steps(t_start, t_end, size or dt) for size in sizes)
    if total > MAX_FIXED_STEPS:
        raise InvalidInput(
            f"dt = {dt:g} with halvings = {len(sizes) - 1} takes {total:.4g} steps in all; the "
            f"limit is {MAX_FIXED_STEPS:,}. Use a larger dt or fewer halvings."
        )
    errors = np.array([_errors(outbreak, fixed_step.plan_steps(t_start, t_end, h)) for h in sizes])
    logarithms = np.log2(np.where((errors > _NOISE) & (errors < math.inf), errors, np.nan))
    orders = -np.diff(logarithms, axis=0, prepend=np.nan) + 0.0
    columns = [np.array(sizes), errors[:, 0], orders[:, 0], errors[:, 1], orders[:, 1]]
    return Table(_COLUMNS, np.column_stack(columns))


def _errors(outbreak: Outbreak, steps: fixed_step.Steps) -> list[float]:
    elapsed = np.arange(len(steps.times), dtype=np.float64)
    elapsed *= steps.dt
    elapsed[-1] = steps.times[-1] - steps.times[0]
    precise = solve_precisely(outbreak, elapsed)
    return [_error(method, outbreak, steps, precise) for method in ("EULER", "RK4")]


def _error(method: str, outbreak: Outbreak, steps: fixed_step.Steps, precise: Floats) -> float:
    every = np.ones(len(steps.times), dtype=bool)
    try:
        states = outbreak.march(method, steps, every)
    except fixed_step.Overflowed:
        return math.inf
    with np.errstate(over="ignore"):
        gap = float(np.abs(states - precise).max())
    return math.inf if gap > outbreak.population else gap / (outbreak.population or 1.0)
''',

'sir_xl_bundle.solver.closed.summary': '''"""Thresholds, peak and final size of a closed SIR outbreak, from theory and on whole arrays.

Take shares of the population (s, i), and let w = ln(S0 / S) measure how far the outbreak has
gone. The model's first integral gives the infected share at any point,

    infected(w) = i + s (1 - exp(-w)) - w / R0,    and    dt = dw / (beta infected(w)).

The peak is at w = ln(R0 s), and the end where infected(w) = 0.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.closed.curves import r0
from sir_xl_bundle.solver.closed.outbreak import SMALLEST_SHARE, Outbreak
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.limits import MAX_ROWS
from sir_xl_bundle.solver.table import Floats

METRICS = (
    *("r0", "r_effective", "growth_rate", "doubling_time", "herd_immunity_threshold"),
    *("peak_time", "peak_infected", "final_susceptible", "final_recovered"),
    *("new_infections", "attack_rate"),
)

# Newton's method starts from a bound that is within a small factor of the root.
_NEWTON_STEPS = 8
# Panels of the peak-time integral, by distance from the peak in the logarithmic variable. The
# integrand flattens exponentially away from the peak, so they widen; the last takes the rest.
_PANEL_EDGES = (0.0, 0.7, 2.0, 4.0, 7.0, 12.0, 24.0, np.inf)
_GAUSS_POINTS = 8
# Cells at once: few enough to stay in the processor's cache.
_BLOCK = 2048
_LARGEST_R0 = 1e150


def summarize(outbreak: Outbreak) -> dict[str, float]:
    """Every metric, to 1e-7 relative. `doubling_time` is NaN without growth."""
    theory = _Theory(*_checked_grid(*vars(outbreak).values()).reshape(5, 1))
    return {metric: float(theory.measure(metric)[0]) for metric in METRICS}


def summary_grid(
    metric: str,
    s_initial: ArrayLike,
    i_initial: ArrayLike,
    r_initial: ArrayLike,
    beta: ArrayLike,
    gamma: ArrayLike,
) -> Floats:
    """One metric for every combination of the inputs, which broadcast together."""
    metric = checks.choice("metric", metric, METRICS)
    grid = _checked_grid(s_initial, i_initial, r_initial, beta, gamma)
    cells = grid.reshape(5, -1)
    blocks = (cells[:, first : first + _BLOCK] for first in range(0, cells.shape[1], _BLOCK))
    return np.concatenate([_Theory(*b).measure(metric) for b in blocks]).reshape(grid.shape[1:])


def _checked_grid(*inputs: ArrayLike) -> Floats:
    """The five inputs at their common shape, stacked."""
    arrays = [np.asarray(given, dtype=float) for given in inputs]
    sizes = ", ".join(
        f"{name} is {' x '.join(map(str, array.shape))}"
        for name, array in zip(Outbreak.__annotations__, arrays, strict=True)
        if array.size != 1
    )
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        raise InvalidInput(
            f"the ranges do not fit together: {sizes}. Make them one size, or a row and a column."
        ) from None
    if not 1 <= np.prod(shape, dtype=float) <= MAX_ROWS:
        raise InvalidInput(f"{sizes}. Use ranges that make a grid of 1 to {MAX_ROWS:,} cells.")
    grid = np.stack(np.broadcast_arrays(*arrays))
    s, i, r, beta, gamma = cells = grid.reshape(5, -1)
    with np.errstate(all="ignore"):
        usable = (cells >= 0).all(axis=0) & np.isfinite(s + i + r + gamma)
        usable &= (beta / gamma < _LARGEST_R0) & ((i == 0) | (i >= SMALLEST_SHARE * (s + i + r)))
    for cell in np.flatnonzero(~usable)[:1]:
        outbreak = Outbreak(*cells[:, cell].tolist())
        basic = r0(outbreak.beta, outbreak.gamma)
        raise InvalidInput(f"beta / gamma is {basic:g}, too large to compute with. Check both.")
    np.abs(grid, out=grid)  # no -0.0
    return grid


class _Theory:
    """Each metric is an attribute, worked out when it is first asked for."""

    def __init__(self, s: Floats, i: Floats, r: Floats, beta: Floats, gamma: Floats) -> None:
        self.s_initial, self.i_initial, self.r_initial = s, i, r
        self.beta, self.gamma = beta, gamma
        total = s + i + r
        self.population = np.where(total > 0, total, 1.0)
        self.s, self.i = s / self.population, i / self.population

    def measure(self, metric: str) -> Floats:
        with np.errstate(all="ignore"):  # cells with no outbreak are computed, then replaced
            values: Floats = getattr(self, metric)
        if np.isinf(values).any():
            raise InvalidInput(
                f"{metric} is too large to show, because beta and gamma are so small. "
                "Use a longer time unit."
            )
        return values

    @cached_property
    def r0(self) -> Floats:
        return self.beta / self.gamma

    @property
    def r_effective(self) -> Floats:
        return self.r0 * self.s

    @cached_property
    def growth_rate(self) -> Floats:
        # When most are susceptible, counting the others keeps the digits that matter near R0 = 1.
        others = (self.i_initial + self.r_initial) / self.population
        gain = np.where(self.s > 0.5, self.beta - self.gamma, self.beta * self.s)
        loss = np.where(self.s > 0.5, self.beta * others, self.gamma)
        # Exactly at the threshold, round-off must not pass for very slow growth.
        return np.where(np.abs(gain - loss) > 1e-15 * loss, gain - loss, 0.0)

    @property
    def doubling_time(self) -> Floats:
        return np.where(self.growth_rate > 0, np.log(2) / self.growth_rate, np.nan)

    @property
    def herd_immunity_threshold(self) -> Floats:
        return np.where(self.beta > self.gamma, (self.beta - self.gamma) / self.beta, 0.0)

    @property
    def peak_time(self) -> Floats:
        # infected(w) would reach zero about `reach` before the start. Integrating over
        # z = ln(w + reach) spreads the long, slow take-off evenly.
        reach = np.minimum(self.i * self.r0 / self._excess, 1.0)
        length = np.where(self._rises, np.log1p(self._w_at_peak / reach), 0.0)
        nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
        total = np.zeros_like(length)
        for near, far in pairwise(_PANEL_EDGES):
            if near >= length.max():
                break
            top, bottom = np.maximum(length - near, 0), np.maximum(length - far, 0)
            half = (top - bottom) / 2
            w = reach * np.expm1(bottom + half * (1 + nodes[:, None]))
            total += half * (weights @ ((w + reach) / self._infected(w)))
        return np.where(self._rises, total / self.beta, 0.0)

    @property
    def peak_infected(self) -> Floats:
        peak = self.population * self._infected(self._w_at_peak)
        return np.where(self._rises, peak, self.i_initial)

    @property
    def final_susceptible(self) -> Floats:
        return self.s_initial * np.exp(-self._w_at_end)

    @property
    def final_recovered(self) -> Floats:
        return self.r_initial + self.i_initial + self.new_infections

    @property
    def new_infections(self) -> Floats:
        return self.s_initial * self.attack_rate

    @property
    def attack_rate(self) -> Floats:
        return np.where(self.s_initial > 0, -np.expm1(-self._w_at_end), 0.0)

    @cached_property
    def _excess(self) -> Floats:
        """r_effective - 1."""
        return self.growth_rate / self.gamma

    @cached_property
    def _rises(self) -> NDArray[np.bool_]:
        return (self.growth_rate > 0) & (self.i > 0)

    @cached_property
    def _w_at_peak(self) -> Floats:
        return np.log1p(self._excess)

    @cached_property
    def _w_at_end(self) -> Floats:
        """The root of infected(w): with Lambert's W, R0 (s + i) + W(-R0 s exp(-R0 (s + i))).

        That form loses half its digits near R0 = 1, so the equation that defines W is solved
        directly. Since w - 1 + exp(-w) >= w^2 / (2 + w), a quadratic bounds the root from above,
        and from there Newton's method cannot overshoot a concave function.
        """
        seed = self.r0 * self.i
        half = seed / 2 + self._excess
        root = np.sqrt(half * half + 2 * seed)
        w = np.where(half > 0, half + root, 2 * seed / (root - half))
        for _ in range(_NEWTON_STEPS):
            slope = np.where(
                w < 1,
                self._excess + self.r_effective * np.expm1(-w),
                self.r_effective * np.exp(-w) - 1,
            )
            w = w - self.r0 * self._infected(w) / slope
        return np.where((seed > 0) & np.isfinite(w), w, 0.0)

    def _infected(self, w: Floats) -> Floats:
        """For small w the first-order terms cancel, so a series stands in for them."""
        bend = w * w * (1 / 2 - w * (1 / 6 - w * (1 / 24 - w / 120)))
        early = w * (self._excess / self.r0) - self.s * bend
        return self.i + np.where(w < 0.005, early, -self.s * np.expm1(-w) - w / self.r0)
''',

'sir_xl_bundle.solver.closed.taylor': '''"""The closed SIR model to 1e-8 relative in every value, by Taylor series.

Two integrals carry the whole solution. With s = S/N and i = I/N,

    exposure = integral of i dt               S = S0 exp(-beta exposure)
    log_gain = integral of (beta s - gamma)   I = I0 exp(log_gain)
                                              R = R0 + N gamma exposure

so no value can turn negative, and a small one keeps its relative accuracy. A compartment that
has died away stops limiting the step, which is why stiff problems and long spans cost no more.
"""

import math
import struct
from collections.abc import Callable
from functools import cache

import numpy as np

from sir_xl_bundle.solver.closed.outbreak import Outbreak
from sir_xl_bundle.solver.errors import IntegrationFailed
from sir_xl_bundle.solver.expression.codegen import define
from sir_xl_bundle.solver.table import Floats

# Higher orders take fewer but dearer steps; the total is flat from about 12 to 18.
_ORDER = 16
# The size of the last terms kept. It is far below 1e-8 because an error shifts what follows in
# time, which a fast fall of S or a long fall of I then magnifies.
_TOLERANCE = 5e-12
# In local time units. It stops a series whose terms have underflowed from taking an endless step.
_LONGEST_STEP = 1e4
# The longest climb (I/N from 1e-305) takes under 1,000 steps.
_MAX_STEPS = 20_000
# Rows evaluated at once, which bounds the memory of a large table.
_BLOCK = 8192

_Series = tuple[float, ...]


def solve_precisely(outbreak: Outbreak, elapsed: Floats, cases: bool = False) -> Floats:
    """Rows of S, I, R at the increasing times `elapsed` after the start.

    With `cases`, a fourth column has the infections so far, which S0 - S loses to round-off.
    """
    return Solution(outbreak, float(elapsed[-1])).at(elapsed, cases)


class Solution:
    """An outbreak's Taylor steps, from its start until `end` after it."""

    def __init__(self, outbreak: Outbreak, end: float) -> None:
        self.outbreak, self.end = outbreak, end
        self.steps = _take_steps(outbreak, end) if outbreak.i_initial and end else None

    def at(self, elapsed: Floats, cases: bool) -> Floats:
        outbreak, states = self.outbreak, np.zeros((len(elapsed), 3 + cases))
        if self.steps is None:
            states[:, :3] = outbreak.state
            return states
        s, i, r = outbreak.state
        with np.errstate(over="ignore", under="ignore"):
            for first in range(0, len(elapsed), _BLOCK):
                block = slice(first, first + _BLOCK)
                exposure, log_gain = _interpolate(self.steps, elapsed[block])
                root = np.exp(0.5 * log_gain)  # exp(log_gain) alone can overflow where I does not
                states[block, 0] = s * np.exp(-outbreak.beta * exposure)
                states[block, 1] = i * root * root
                states[block, 2] = outbreak.gamma * exposure * outbreak.population + r
                if cases:
                    states[block, 3] = -s * np.expm1(-outbreak.beta * exposure)
        return states


def _take_steps(outbreak: Outbreak, end: float) -> Floats:
    """One row per step: its start, time unit and length, then the two series."""
    s_initial, i_initial, r_initial = outbreak.state
    beta, gamma, population = outbreak.beta, outbreak.gamma, outbreak.population
    s_share, i_share = s_initial / population, i_initial / population
    # Written so that it keeps its digits when R0 is near 1 and nearly everyone is susceptible.
    first_growth = (beta - gamma) - beta * ((i_initial + r_initial) / population)
    expand, exp, sqrt = _series_step(), math.exp, math.sqrt
    t = exposure = log_gain = 0.0
    rows: list[float] = []
    for _ in range(_MAX_STEPS):
        root = exp(0.5 * log_gain)
        if t >= end or i_initial * root * root == 0:
            packed = struct.pack(f"{len(rows)}d", *rows)  # three times quicker than np.array
            return np.frombuffer(packed).reshape(-1, 3 + 2 * (_ORDER + 1))
        i = i_share * root * root
        escaped = exp(-beta * exposure)
        contact = beta * s_share * escaped
        if s_share * escaped > 0.5:
            growth = first_growth + beta * s_share * math.expm1(-beta * exposure)
        else:
            growth = contact - gamma
        force = beta * i if contact or s_initial * escaped else 0.0
        # The fastest local rate sets the time unit, so that the coefficients stay near 1.
        rate = max(abs(growth), force, sqrt(contact) * sqrt(force))
        unit = 1 / rate if rate * end > 1 else end
        weight = i * unit
        # Exposure needs relative accuracy for R, and absolute accuracy (times beta) for S.
        new_share = weight / (exposure + weight) if exposure and growth <= 0 else 1.0
        strictness = max(new_share, force * unit)
        length, series, exposure, log_gain = expand(
            exposure, log_gain, weight, growth * unit, contact * unit, force * unit, strictness
        )
        rows += (t, unit, length)
        rows += series
        t += length * unit
    raise IntegrationFailed(
        "beta, gamma and t_end differ too much in size to compute with. Check their time unit."
    )


@cache
def _series_step() -> Callable[..., tuple[float, _Series, float, float]]:
    """One step: its length, the coefficients of both integrals, and their values at its end.

    In local time y is I over its present value and x is beta s, so y' = (x - gamma) y and
    x' = -force x y. Matching powers gives each coefficient from the earlier ones. `a` and `b`
    are the coefficients of exposure and log_gain.
    """
    lines = ["y1 = b1", "x1 = -force * x0", "a2 = a1 * y1 / 2", "b2 = x1 / 2"]
    for k in range(1, _ORDER - 1):
        product = " + ".join([*(f"x{j} * y{k - j}" for j in range(1, k)), f"x{k}"])
        lines += [
            f"product = {product}",
            f"y{k + 1} = (b1 * y{k} + product) * {1 / (k + 1)}",
            f"x{k + 1} = (x0 * y{k} + product) * force * {-1 / (k + 1)}",
            f"a{k + 2} = a1 * y{k + 1} * {1 / (k + 2)}",
            f"b{k + 2} = x{k + 1} * {1 / (k + 2)}",
        ]
    # Either of the last two terms can vanish by chance, so both limit the step.
    limits = [
        f"((abs(y{k - 1}) * strictness + abs(x{k - 1}) + 1e-300) * {1 / (k * _TOLERANCE)})"
        f" ** {-1 / k}"
        for k in (_ORDER - 1, _ORDER)
    ]
    coefficients = [[f"{name}{k}" for k in range(_ORDER + 1)] for name in "ab"]
    series = ", ".join(coefficients[0] + coefficients[1])
    ends = ", ".join(" + h * (".join(names) + ")" * _ORDER for names in coefficients)
    lines += [f"h = min({', '.join(limits)}, {_LONGEST_STEP})", f"return h, ({series}), {ends}"]
    header = "def step(a0, b0, a1, b1, x0, force, strictness):"
    return define("\\n    ".join([header, *lines]), {"abs": abs, "min": min})


def _interpolate(steps: Floats, elapsed: Floats) -> Floats:
    """Exposure and log_gain at each time, from the series of the step that holds it."""
    rows = steps.take(steps[1:, 0].searchsorted(elapsed, "right"), axis=0)
    # After the last step I is zero and nothing moves, hence the cap.
    powers = np.empty((_ORDER + 1, len(elapsed)))
    powers[0] = 1.0
    np.minimum((elapsed - rows[:, 0]) / rows[:, 1], rows[:, 2], out=powers[1])
    known = 1
    while known < _ORDER:  # doubling takes four array operations in place of fifteen
        more = min(known, _ORDER - known)
        np.multiply(powers[1 : more + 1], powers[known], out=powers[known + 1 : known + more + 1])
        known += more
    integrals: Floats = np.einsum("tck,kt->ct", rows[:, 3:].reshape(-1, 2, _ORDER + 1), powers)
    return integrals
''',

'sir_xl_bundle.solver.dates': '''"""Dates, which are serial numbers on the time axis."""

import datetime as dt
import re

from sir_xl_bundle.solver.errors import InvalidInput

# Serial numbers count days from here, in Calc and (from March 1900) in Excel.
_EPOCH = dt.datetime(1899, 12, 30)
# Most hosts pass a date as a plain number, so its size must tell: these are 1954 and 2119.
_EARLIEST, _LATEST = 20_000, 80_000
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9:.]+Z?)?")


class Date(float):
    """A serial number that is known to have been a date."""

    __slots__ = ()


def serial(date: dt.date) -> Date:
    if isinstance(date, dt.datetime):
        return Date((date.replace(tzinfo=None) - _EPOCH) / dt.timedelta(days=1))
    return Date((date - _EPOCH.date()).days)


def calendar_day(time: float) -> dt.date:
    return (_EPOCH + dt.timedelta(days=time)).date()


def is_date(time: float) -> bool:
    return isinstance(time, Date) or _EARLIEST <= time <= _LATEST


def is_typed_fraction(rate: float) -> bool:
    """Whether a rate is the date, from 2020 to 2049, that a spreadsheet makes of a typed 1/7."""
    return 43_831 <= rate <= 54_788 and rate % 1 == 0 and rate % 500 != 0


def typed_fraction(subject: str, date: float) -> InvalidInput:
    return InvalidInput(
        f"{subject} is {shown_time(date)}. A spreadsheet turns a typed 1/7 into a date: "
        "type =1/7, and format the cell as General."
    )


def is_day_number_beside(time: float, date: float) -> bool:
    """Whether `time` is too far before `date` to be on the same calendar."""
    return is_date(date) and not isinstance(time, Date) and time < date / 2


def is_date_beside(time: float, day_number: float) -> bool:
    """A round number, such as 50000, is taken for a far-off day."""
    return is_day_number_beside(day_number, time) and (isinstance(time, Date) or time % 500 != 0)


def shown_time(time: float) -> str:
    if is_date(time) and 0 < time < 1e6:
        return f"a date ({calendar_day(time)})"
    return f"day {time:.10g}"


def date_of(year: int, month: int, day: int) -> Date | None:
    """None if the calendar has no such day."""
    try:
        return serial(dt.date(year, month, day))
    except (ValueError, OverflowError):
        return None


def iso_date(text: str) -> Date | None:
    """The date that text such as 2024-01-31 or 2024-01-31T12:00 spells."""
    try:
        return serial(dt.datetime.fromisoformat(text)) if _ISO_DATE.fullmatch(text) else None
    except ValueError:
        return None


def packed_date(time: float) -> Date | None:
    """The date that a number such as 19780131 spells."""
    if not (18_000_101 <= time <= 22_001_231 and time % 1 == 0):
        return None
    return date_of(int(time) // 10_000, int(time) // 100 % 100, int(time) % 100)
''',

'sir_xl_bundle.solver.errors': '''"""The solver's exceptions. Each message says what was found and what to do."""


class InvalidInput(ValueError):
    """An argument cannot be used."""


class IntegrationFailed(RuntimeError):
    """The equations could not be solved over the whole span."""


class FitFailed(RuntimeError):
    """No estimate could be found."""


def quoted(text: str, longest: int = 32) -> str:
    """A user's text for a message, kept short so that the remedy still fits in a cell."""
    text = "".join(c if c.isprintable() else " " for c in text[: longest + 1])
    return f'"{text}"' if len(text) <= longest else f'"{text[: longest - 3]}..."'
''',

'sir_xl_bundle.solver.expression': '''"""The formula language: reading, printing, evaluating and transforming formulas."""
''',

'sir_xl_bundle.solver.expression.ast': '''"""A parsed formula, and what can be read off its shape."""

from collections.abc import Callable, Iterable, Iterator
from operator import is_
from typing import NamedTuple, TypeVar

_T = TypeVar("_T")

# The kinds of leaf that move as a run goes on.
STATES = frozenset({"state", "total"})
TIMES = frozenset({"time", "clock"})


class Node(NamedTuple):
    """`kind` is one of:

    - "number", with its `value`; "time"; "total" (N)
    - "name", "elapsed" or AT_START, as in S(0), until names are resolved
    - "state" (any column) or "parameter", with its position as `value`, from then on
    - "clock": the time in a test for one instant, which only a fixed step can land on
    - "sum" or "product" of any number of `parts`, where a "minus" part is subtracted and an
      "over" part divides
    - any other key of operators.OPERATORS
    """

    kind: str
    parts: tuple["Node", ...] = ()
    value: float = 0
    name: str = ""


AT_START = "(0)"
# Once there are no groups, or their sum is written inside it, MIX(x) is x.
MIX = "MIX"
ZERO, ONE = Node("number", value=0.0), Node("number", value=1.0)
TIME, TOTAL, ELAPSED = Node("time"), Node("total"), Node("elapsed")
# The first parameter of every model is t_start.
START = Node("parameter", value=0)


def named(name: str) -> Node:
    return Node("name", (), 0, name)


def number(value: float) -> Node:
    return Node("number", (), value)


def state(column: int) -> Node:
    return Node("state", (), column)


def minus(node: Node) -> Node:
    return Node("minus", (node,))


def added(parts: Iterable[Node]) -> Node:
    terms = tuple(parts)
    return Node("sum", terms) if len(terms) > 1 else terms[0] if terms else ZERO


def difference(left: Node, right: Node) -> Node:
    return Node("sum", (left, minus(right)))


def times(*parts: Node) -> Node:
    return Node("product", parts)


def over(divisor: Node) -> Node:
    return Node("over", (divisor,))


def choice(*parts: Node) -> Node:
    return Node("IF", parts)


def with_parts(node: Node, parts: Iterable[Node]) -> Node:
    """The node itself if no part has changed, so that what was shared stays shared."""
    new = tuple(parts)
    return node if all(map(is_, new, node.parts)) else Node(node.kind, new)


def memoized(function: Callable[[Node], _T]) -> Callable[[Node], _T]:
    """By identity, since hashing a tree takes as long as walking it."""
    known: dict[int, tuple[Node, _T]] = {}  # holding the node keeps its id its own

    def once(node: Node) -> _T:
        if id(node) not in known:
            known[id(node)] = node, function(node)
        return known[id(node)][1]

    return once


def walk(node: Node) -> Iterator[Node]:
    waiting = [node]
    while waiting:
        node = waiting.pop()
        yield node
        waiting.extend(node.parts)


def distinct(nodes: Iterable[Node]) -> Iterator[Node]:
    """As `walk`, but a formula that is written out in several places is met once."""
    waiting, seen = list(nodes), set()
    while waiting:
        node = waiting.pop()
        if not node.parts or id(node) not in seen:
            seen.add(id(node))
            yield node
            waiting.extend(node.parts)


def kinds(node: Node) -> set[str]:
    return {part.kind for part in walk(node)}


def names_in(node: Node) -> set[str]:
    return {part.name for part in walk(node) if part.kind == "name"}


def positions_in(nodes: Iterable[Node], kind: str) -> set[int]:
    """The columns ("state") or the parameters that the formulas use."""
    return {int(node.value) for node in distinct(nodes) if node.kind == kind}


def is_constant(node: Node) -> bool:
    return kinds(node).isdisjoint(STATES | TIMES)


def with_leaves(node: Node, new_leaf: Callable[[Node], Node]) -> Node:
    if not node.parts:
        return new_leaf(node)
    return Node(node.kind, tuple([with_leaves(part, new_leaf) for part in node.parts]))


def signed_terms(node: Node, sign: int = 1) -> Iterator[tuple[int, Node]]:
    """What is added (1) and taken away (-1), without multiplying anything out."""
    if node.kind in ("sum", "minus"):
        for part in node.parts:
            yield from signed_terms(part, -sign if node.kind == "minus" else sign)
    elif node.kind == "product" and node.parts[0].kind == "minus":
        yield from signed_terms(Node("product", (*node.parts[0].parts, *node.parts[1:])), -sign)
    else:
        yield sign, node


def factors(node: Node) -> Iterator[Node]:
    """The parts of a product, those of products inside it included."""
    if node.kind == "product":
        for part in node.parts:
            yield from factors(part)
    else:
        yield node


def degree(node: Node, is_state: Callable[[Node], bool]) -> int:
    """The power of k by which the formula grows when each state is multiplied by k."""
    degrees = [degree(part, is_state) for part in node.parts]
    if node.kind == "product":
        return sum(degrees)
    if node.kind == "over":
        return -degrees[0]
    if node.kind in ("sum", "minus", "MAX", "IF", MIX):
        return max(degrees[node.kind == "IF" :])
    return min(degrees) if node.kind == "MIN" else int(is_state(node))


def divided_by(node: Node, state: Node) -> Node | None:
    """The formula divided by `state`, if that is a factor of it."""
    if node == state:
        return ONE
    if node.kind == "number":
        return node if node.value == 0 else None
    if node.kind == "product":
        for position, part in enumerate(node.parts):
            if rest := divided_by(part, state):
                kept = () if rest is ONE and position else (rest,)
                parts = (*node.parts[:position], *kept, *node.parts[position + 1 :])
                return Node("product", parts)
    if node.kind in ("sum", "minus", "IF"):
        condition = node.parts[:1] if node.kind == "IF" else ()
        divided = [divided_by(part, state) for part in node.parts[len(condition) :]]
        if all(divided):
            return Node(node.kind, (*condition, *filter(None, divided)))
    return None
''',

'sir_xl_bundle.solver.expression.cancellation': '''"""Rewrites a chance, 1 - EXP(-x) or 1 - (1-p)^x, to keep its digits when x is tiny.

As typed it is all round-off once x is small, and a solver under relative error control spends
its work on that noise. Multiplied out, it would also read as two opposite flows.
"""

from collections.abc import Sequence

from sir_xl_bundle.solver.expression.ast import (
    ONE,
    STATES,
    Node,
    added,
    choice,
    difference,
    kinds,
    minus,
    number,
    signed_terms,
    times,
)


def without_cancellation(terms: Sequence[Node]) -> Node | None:
    """The sum of the terms, if it is such a chance or its negative, and x moves with a state."""
    if len(terms) != 2 or len(signed := list(signed_terms(added(terms)))) != 2:
        return None
    for (sign, one), (other_sign, power) in (signed, signed[::-1]):
        is_power = power.kind in ("EXP", "^") and kinds(power.parts[-1]) & STATES
        if one == ONE and sign != other_sign and is_power:
            chance = _one_minus(power)
            return chance if sign > 0 else minus(chance)
    return None


def _one_minus(power: Node) -> Node:
    """1 - e^y is tanh(-y/2) (1 + e^y)."""
    *base, exponent = power.parts
    opposite = added(minus(term) if sign > 0 else term for sign, term in signed_terms(exponent))
    half = times(number(0.5), opposite, *(Node("LN", (one,)) for one in base))
    result = times(Node("TANH", (half,)), added([ONE, power]))
    # A base of 0 has no logarithm.
    return choice(base[0], result, difference(ONE, power)) if base else result
''',

'sir_xl_bundle.solver.expression.codegen': '''"""Writes formulas as Python source, for numbers or for arrays, and turns source into functions.

Straight-line arithmetic on local names runs several times faster in CPython than loops over
lists or small arrays, so the inner loops are written out. No text from a user comes here.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sir_xl_bundle.solver.expression.ast import MIX, TIMES, Node, kinds, memoized, state
from sir_xl_bundle.solver.expression.operators import COMPARISONS, MANY, OPERATORS, having

# What generated code may call.
_CALLED = {row.python or kind: row for kind, row in OPERATORS.items()}
SCALAR_SCOPE: dict[str, Any] = {name: row.scalar for name, row in _CALLED.items()}
ARRAY_SCOPE: dict[str, Any] = {name: row.array for name, row in _CALLED.items()}
# Python's compiler recurses once for each term of a sum.
_LONGEST_SUM = 500


def define(source: str, scope: Mapping[str, Any]) -> Callable[..., Any]:
    """The one function that `source` defines. It sees the names in `scope` and nothing else."""
    defined: dict[str, Callable[..., Any]] = {}
    exec(compile(source, "<sir-xl generated>", "exec"), {"__builtins__": {}, **scope}, defined)
    (function,) = defined.values()
    return function


def formula_lines(formulas: Mapping[str, Node]) -> list[str]:
    lines, names = common_subexpressions(list(formulas.values()))
    return lines + [f"{name} = {scalar_source(node, names)}" for name, node in formulas.items()]


def common_subexpressions(rates: Sequence[Node]) -> tuple[list[str], dict[int, str]]:
    """Works out once each formula that several rates need whatever their conditions say."""
    uses: Counter[int] = Counter()
    inner_first: list[Node] = []

    def visit(node: Node) -> None:
        uses[id(node)] += 1
        if node.parts and uses[id(node)] == 1:
            for part in node.parts[: 1 if node.kind in having("lazy") else None]:
                visit(part)
            inner_first.append(node)

    for rate in rates:
        visit(rate)
    lines: list[str] = []
    names: dict[int, str] = {}
    for node in inner_first:
        if uses[id(node)] > 1 and node.kind != "over":
            lines.append(f"m{len(names)} = {scalar_source(node, names)}")
            names[id(node)] = f"m{len(names)}"
    return lines, names


def summed(terms: Sequence[str]) -> str:
    if len(terms) > _LONGEST_SUM:
        return f"({summed(terms[: len(terms) // 2])}) + ({summed(terms[len(terms) // 2 :])})"
    return " + ".join(terms).replace(" + -", " - ") or "0.0"


def scalar_source(node: Node, names: Mapping[int, str]) -> str:
    """Brackets go only where needed, since Python limits how deeply they nest."""
    kind, parts = node.kind, node.parts
    if id(node) in names:
        return names[id(node)]
    if kind == "number":
        return repr(float(node.value))
    if kind in ("state", "parameter"):
        return f"{'y' if kind == 'state' else 'p'}{int(node.value)}"
    if kind in ("time", "total", "clock"):
        return "t" if kind == "time" else kind
    if kind == "sum":
        return summed([_bracketed(part, names, "sum") for part in parts])
    if kind == "minus":
        return "-" + _bracketed(parts[0], names, "sum")
    if kind == "product":
        factors = "".join(
            f" / {_bracketed(part.parts[0], names, 'sum', 'product', 'minus')}"
            if part.kind == "over"
            else f" * {_bracketed(part, names, 'sum', 'product')}"
            for part in parts
        )
        return factors.removeprefix(" * ")
    row, sources = OPERATORS[kind], [scalar_source(part, names) for part in parts]
    if kind == "IF":
        return f"({sources[1]} if {sources[0]} else {sources[2]})"
    if row.shape == "equality" and "clock" in kinds(node):
        gap = f"ABS(({sources[0]}) - ({sources[1]}))"
        return f"(1.0 if {gap} {'<=' if kind == '=' else '>'} tick else 0.0)"
    if kind in COMPARISONS or row.shape == "logic":
        return f"(1.0 if {f' {row.python} '.join(sources)} else 0.0)"
    if kind == MIX or (row.arity[1] == MANY and len(sources) == 1):
        return f"({sources[0]})"
    return f"{row.python or kind}({', '.join(sources)})"


def _bracketed(node: Node, names: Mapping[int, str], *looser: str) -> str:
    return f"({scalar_source(node, names)})" if node.kind in looser else scalar_source(node, names)


class ArrayWriter:
    """Writes one line for each operation, and none twice. Columns are y[k] and parameters p[k]."""

    def __init__(self, in_total: int) -> None:
        self.in_total = in_total
        self.lines: list[str] = []
        self._names: dict[str, str] = {}
        self.name = memoized(self._write)

    def _write(self, node: Node) -> str:
        """A variable, or a number, that holds the node's value."""
        kind, parts = node.kind, node.parts
        if kind == "number":
            return f"({float(node.value)!r})"
        if kind in TIMES:
            return "t"
        if kind in ("state", "parameter"):
            return self.line(f"{'y' if kind == 'state' else 'p'}[{int(node.value)}]")
        if kind in ("sum", "total"):
            terms = parts or [state(k) for k in range(self.in_total)]
            return self._chain(terms, "+", "minus", "{} - {}")
        if kind == "product":
            return self._chain(parts, "*", "over", "over({}, {})")
        return self.applied(kind, *map(self.name, parts))

    def applied(self, kind: str, first: str, *rest: str) -> str:
        """A variable that holds an operator's value, given those that hold its arguments."""
        row = OPERATORS[kind]
        if kind in COMPARISONS:
            return self.line(f"({first} {row.python} {rest[0]}) * 1.0")
        if row.shape == "logic":
            tests = f" {'&' if kind == 'AND' else '|'} ".join(f"({x} != 0)" for x in (first, *rest))
            return self.line(f"({tests}) * 1.0")
        if kind == MIX or row.arity[1] == MANY:
            for other in rest:
                first = self.line(f"{kind}({first}, {other})")
            return first
        return self.line(f"{row.python or kind}({', '.join([first, *rest])})")

    def line(self, expression: str) -> str:
        if expression not in self._names:
            self._names[expression] = f"v{len(self._names)}"
            self.lines.append(f"{self._names[expression]} = {expression}")
        return self._names[expression]

    def _chain(self, parts: Sequence[Node], sign: str, opposite: str, undo: str) -> str:
        result = self.name(parts[0]) if parts else "0.0"
        for part in parts[1:]:
            if part.kind == opposite:
                result = self.line(undo.format(result, self.name(part.parts[0])))
            else:
                result = self.line(f"{result} {sign} {self.name(part)}")
        return result
''',

'sir_xl_bundle.solver.expression.derivative': '''"""Exact derivatives of formulas, by forward-mode differentiation of their trees."""

from collections.abc import Sequence

from sir_xl_bundle.solver.expression.ast import (
    TIMES,
    ZERO,
    Node,
    added,
    choice,
    memoized,
    times,
    with_parts,
)
from sir_xl_bundle.solver.expression.operators import COMPARISONS, OPERATORS


class Tangents:
    """`of` gives a formula's derivative when the states move as `moves` says, and t as `time`.

    It is one-sided: the limit of (f(x + hv) - f(x+)) / h as h falls to 0, where f(x+) is `beyond`.
    So a tie in a test, MIN, MAX or ABS is broken by the derivatives of its sides (Griewank and
    Walther, Evaluating Derivatives, 2008, ch. 14). If those tie as well, the tie stands.

    N is the sum of the first `in_total` states.
    """

    def __init__(self, moves: Sequence[Node], in_total: int, time: Node = ZERO) -> None:
        self.moves, self.time = moves, time
        self.total = added(move for move in moves[:in_total] if move != ZERO)
        self.of, self.beyond = memoized(self._tangent), memoized(self._limit)

    def _tangent(self, node: Node) -> Node:
        kind = node.kind
        if kind == "state":
            return self.moves[int(node.value)]
        if not node.parts:
            return self.total if kind == "total" else self.time if kind in TIMES else ZERO
        moves = list(map(self.of, node.parts))
        if all(move is ZERO for move in moves):
            return ZERO
        return OPERATORS[kind].derivative(self.beyond(node), self._of_limits(node).parts, moves)

    def _limit(self, node: Node) -> Node:
        """f(x+), the limit of f(x + hv) as h falls to 0. It is f(x) unless f jumps there."""
        limit = self._of_limits(node)
        if node.kind not in (*COMPARISONS, "MOD"):
            return limit
        moves = tuple(map(self.of, node.parts))
        if all(move is ZERO for move in moves):
            return limit
        if node.kind != "MOD":
            return choice(Node("=", limit.parts), Node(node.kind, moves), limit)
        move, divisor = OPERATORS["MOD"].derivative(limit, limit.parts, moves), limit.parts[1]
        wraps = Node("<", (times(move, divisor), ZERO))
        return choice(limit, limit, choice(wraps, divisor, ZERO))

    def _of_limits(self, node: Node) -> Node:
        """The node's operator, applied to the limits of its parts."""
        count = {"IF": 1, "AND": len(node.parts), "OR": len(node.parts)}.get(node.kind, 0)
        tests, values = node.parts[:count], node.parts[count:]
        return with_parts(node, [*map(self._truth, tests), *map(self.beyond, values)])

    def _truth(self, test: Node) -> Node:
        """A zero that moves is true just beyond."""
        limit, move = self.beyond(test), self.of(test)
        return limit if move is ZERO else Node("OR", (limit, move))
''',

'sir_xl_bundle.solver.expression.evaluation': '''"""The value of a tree at one point."""

import math
from collections.abc import Sequence

from sir_xl_bundle.solver.expression.ast import TIMES, Node
from sir_xl_bundle.solver.expression.operators import MANY, OPERATORS

FAULTS = (ArithmeticError, ValueError)


class Point:
    """A moment of a run. N is the sum of the first `in_total` of the columns."""

    def __init__(
        self,
        parameters: Sequence[float],
        t: float = 0.0,
        columns: Sequence[float] = (),
        in_total: int = 0,
    ) -> None:
        self.parameters, self.t, self.columns = parameters, t, columns
        self.in_total = in_total

    def value(self, node: Node) -> float:
        """Raises one of FAULTS where the arithmetic is impossible."""
        kind, parts = node.kind, node.parts
        if not parts:
            return float(self._leaf(node))
        if kind == "IF":
            return self.value(parts[1] if self.value(parts[0]) else parts[2])
        if kind != "product":
            row, values = OPERATORS[kind], map(self.value, parts)
            return float(row.scalar(values) if row.arity[1] == MANY else row.scalar(*values))
        result = 1.0
        for part in parts:
            if part.kind == "over":
                result /= self.value(part.parts[0])
            else:
                result *= self.value(part)
        return result

    def value_or_nan(self, node: Node) -> float:
        try:
            return self.value(node)
        except FAULTS:
            return math.nan

    def fault(self, node: Node) -> str | None:
        """Why the node has no finite value, if so."""
        try:
            return None if math.isfinite(self.value(node)) else "overflows"
        except ZeroDivisionError:
            return "divides by zero"
        except OverflowError:
            return "overflows"
        except ValueError:
            return "takes a root, power or logarithm of a negative number or of zero"

    def _leaf(self, node: Node) -> float:
        if node.kind == "parameter":
            return self.parameters[int(node.value)]
        if node.kind == "state":
            return self.columns[int(node.value)]
        if node.kind == "total":
            return sum(self.columns[: self.in_total])
        return self.t if node.kind in TIMES else node.value
''',

'sir_xl_bundle.solver.expression.interval': '''"""Interval arithmetic (Moore, 1966): formulas for the least and the most that a formula can be."""

import math
from collections.abc import Iterable
from itertools import product

from sir_xl_bundle.solver.expression.ast import (
    ONE,
    STATES,
    TIME,
    TIMES,
    ZERO,
    Node,
    added,
    choice,
    difference,
    kinds,
    memoized,
    minus,
    number,
    over,
    times,
    with_leaves,
)
from sir_xl_bundle.solver.expression.operators import OPERATORS

Interval = tuple[Node, Node]
_VAST = number(1e300)


class Intervals:
    """`of` bounds a formula while t lies between `ends` and the states stand still.

    Between the ends no test of t alone may switch, and no MOD of t alone may wrap.
    """

    def __init__(self, ends: Interval) -> None:
        self._ends = ends
        self.of = memoized(self._bounds)

    def _bounds(self, node: Node) -> Interval:
        if node.kind in TIMES:
            return self._ends
        kind, ranges = node.kind, [self.of(part) for part in node.parts]
        if all(low is part for (low, _), part in zip(ranges, node.parts, strict=True)):
            return node, node
        lows, highs = (tuple(one[end] for one in ranges) for end in (0, 1))
        low, high = ranges[0]
        shape = OPERATORS[kind].shape
        if shape == "rising":
            return Node(kind, lows), Node(kind, highs)
        if shape == "falling":
            return minus(high), minus(low)
        if shape == "reciprocal":
            spans_zero = Node("<=", (times(low, high), ZERO))
            least = choice(spans_zero, minus(_VAST), times(ONE, over(high)))
            return least, choice(spans_zero, _VAST, times(ONE, over(low)))
        if shape == "product":
            return _product(node.parts, ranges)
        if shape == "wave":
            return _wave(kind, low, high)
        if shape == "valley":
            # The base may pass through zero on the way from one end to the other.
            bases = (low, high, Node("MIN", (Node("MAX", (low, ZERO)), high)))
            return _hull([Node(kind, corner) for corner in product(bases, *ranges[1:])])
        if shape == "choice":
            return self._chosen(node.parts[0], lows[1:], highs[1:])
        if shape == "sawtooth":
            return self._sawtooth(node, ranges)
        if not kinds(node) & STATES:
            return _pair([self._at_middle(node)] * 2)
        if shape == "logic":
            return _pair(Node(kind, ends) for ends in zip(*map(_truth, ranges), strict=True))
        if shape == "order":
            ends = [Node(kind, (high, lows[1])), Node(kind, (low, highs[1]))]
            return _pair(ends if "<" in kind else reversed(ends))
        return ZERO, ONE

    def _chosen(self, test: Node, lows: tuple[Node, ...], highs: tuple[Node, ...]) -> Interval:
        """A branch that cannot be taken is left out, since it may have no value."""
        if not (kinds(test) & STATES and kinds(test) & TIMES):
            test = self._at_middle(test)
            return choice(test, *lows), choice(test, *highs)
        surely, maybe = _truth(self.of(test))
        return _pair(
            choice(surely, ends[0], choice(maybe, Node(outer, ends), ends[1]))
            for outer, ends in (("MIN", lows), ("MAX", highs))
        )

    def _at_middle(self, node: Node) -> Node:
        middle = times(added(self._ends), number(0.5))
        return with_leaves(node, lambda leaf: middle if leaf == TIME else leaf)

    def _sawtooth(self, mod: Node, ranges: list[Interval]) -> Interval:
        if kinds(mod) & STATES or ranges[1][0] is not mod.parts[1]:
            return _hull([ZERO, *ranges[1]])
        taken = difference(self._at_middle(mod.parts[0]), self._at_middle(mod))
        return _pair(difference(end, taken) for end in ranges[0])


def _pair(ends: Iterable[Node]) -> Interval:
    low, high = ends
    return low, high


def _hull(values: list[Node]) -> Interval:
    return Node("MIN", tuple(values)), Node("MAX", tuple(values))


def _truth(ends: Interval) -> Interval:
    """Whether a value in this range must be true, and whether it may be."""
    low, high = ends
    return Node("OR", (Node(">", (low, ZERO)), Node("<", (high, ZERO)))), Node("OR", ends)


def _product(parts: tuple[Node, ...], ranges: list[Interval]) -> Interval:
    """The factors that move come first, so that their product has no state in it if none has."""
    moving = [one for one, part in zip(ranges, parts, strict=True) if one[0] is not part]
    still = [part for one, part in zip(ranges, parts, strict=True) if one[0] is part]
    result = moving[0]
    for other in moving[1:]:
        result = _hull([times(*pair) for pair in product(result, other)])
    rest = times(ONE, *still)
    return _hull([times(end, rest) for end in result])


def _wave(kind: str, low: Node, high: Node) -> Interval:
    def limit(outer: str, height: float, phase: float) -> Node:
        until = Node("MOD", (difference(number(phase), low), number(2 * math.pi)))
        ends = Node(outer, (Node(kind, (low,)), Node(kind, (high,))))
        return choice(Node("<=", (until, difference(high, low))), number(height), ends)

    crest = math.acos(OPERATORS[kind].scalar(0.0))  # the wave is cos(x - crest)
    return limit("MIN", -1.0, crest + math.pi), limit("MAX", 1.0, crest)
''',

'sir_xl_bundle.solver.expression.lexer': '''"""Cuts a formula, as typed or as pasted from a handout, into tokens."""

import re
from typing import Protocol

from sir_xl_bundle.solver.dates import date_of
from sir_xl_bundle.solver.errors import quoted

NAME = r"[^\\W\\d]\\w*"
NUMBER = r"(?:[0-9]+\\.?[0-9]*|\\.[0-9]+)(?:[eE][+-]?[0-9]+)?"

TYPESET = str.maketrans(
    dict.fromkeys("×·⋅∗∙•", "*")
    | dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("÷⁄∕", "/")
    | dict.fromkeys("[{", "(")
    | dict.fromkeys("]}", ")")
    | dict.fromkeys("′’ʹ´`", "'")
    | {"≤": "<=", "≥": ">=", "≠": "<>", "²": "^2", "³": "^3", "←": "<-"}
)
_SYNONYMS = {"**": "^", "==": "=", "!=": "<>"}
_TOKEN = re.compile(rf"{NUMBER}|{NAME}|\\*\\*|[<>=!]=|<>|\\\\[a-zA-Z]+|\\S")
_LOST_POWER = re.compile(r"([0-9.]{1,12}) ?\\* ?10-([0-9]{1,3})\\b")
_ISO_DATE = re.compile(r'"?(?<![\\w.])((?:1[89]|2[01])\\d\\d)-(\\d\\d)-(\\d\\d)(?![\\w.])"?')
_WRITTEN_DATE = r'"?(\\d\\d?[/.-]\\d\\d?[/.-](?:19|20)\\d\\d|(?:19|20)\\d\\d[/.]\\d\\d?[/.]\\d\\d?)(?![\\w.])"?'
_DATE_BESIDE_T = re.compile(
    rf"\\bt *[<>=-]+ *{_WRITTEN_DATE}|(?<![\\w.]){_WRITTEN_DATE} *[<>=-]+ *t\\b"
)


class BadFormula(ValueError):
    """The message completes "the rate ..."."""


class Lexicon(Protocol):
    """What reading a formula needs to know about the model's names."""

    def knows(self, word: str) -> bool: ...

    def is_formula(self, word: str) -> bool: ...

    def arguments(self, word: str) -> tuple[str, ...]:
        """The (I) of a formula that is declared like λ(I)."""

    def split(self, word: str) -> list[str]:
        """The names that an unknown word runs together, or else the word."""


def is_name(token: str) -> bool:
    return bool(token) and (token[0] == "_" or (token[0].isalnum() and not token[0].isdecimal()))


def is_number(token: str) -> bool:
    return "0" <= token.removeprefix(".")[:1] <= "9"


def tokenize(text: str) -> list[str]:
    if not text.isascii() or "[" in text or "{" in text:
        text = re.sub(r"π(?=t\\b)", "π ", text.translate(TYPESET))
    text = text.strip().removeprefix("=")
    if "19" in text or "20" in text:
        text = _with_dates_as_calls(text)
    if "10-" in text and (lost := _LOST_POWER.search(text)):
        raise BadFormula(f"has {lost[0]}. For a power of ten, write {lost[1]}E-{lost[2]}.")
    tokens = [_SYNONYMS.get(token, token) for token in _TOKEN.findall(text)]
    if "," in tokens and ";" in tokens:
        raise BadFormula('mixes "," and ";". Use one between arguments, and a point in decimals.')
    return tokens


def _with_dates_as_calls(text: str) -> str:
    if written := _DATE_BESIDE_T.search(text):
        date = quoted(written[1] or written[2])
        raise BadFormula(f"has the date {date}. Write it as DATE(year,month,day).")
    between = ";" if ";" in text else ","

    def call(match: re.Match[str]) -> str:
        if date_of(*map(int, match.groups())) is None:
            raise BadFormula(f"has {match[0]}, which is not a date. Correct it.")
        return f"DATE({between.join(match.groups())})"

    return _ISO_DATE.sub(call, text)
''',

'sir_xl_bundle.solver.expression.operators': '''"""Every operator and function of the language, in one table. A new function is one more row."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, Literal

import numpy as np

from sir_xl_bundle.solver.expression.ast import (
    MIX,
    ONE,
    STATES,
    ZERO,
    Node,
    added,
    choice,
    difference,
    kinds,
    minus,
    number,
    over,
    times,
    walk,
)

Trait = Literal[
    "never_negative",
    "keeps_sign",  # it is not negative unless an argument is
    "swings",  # a function that can be negative although its formula shows no minus
    "never_flat",  # it keeps moving while an argument does
    "periodic",
    "piecewise_linear",
    "corner",  # it is continuous, but its derivative jumps
    "compares",  # it switches where two arguments cross
    "breaks_at_zero",  # it is not smooth where its argument is 0
    "pole",  # it is infinite at 0
    "restricted",  # a negative argument may be an error
    "lazy",  # only the first argument is sure to be worked out
]
# Which rule of interval.py bounds it. A "valley" has its extremes at the ends, or at 0.
Shape = Literal[
    "rising",
    "falling",
    "valley",
    "wave",
    "sawtooth",
    "reciprocal",
    "product",
    "choice",
    "logic",
    "order",
    "equality",
]
# The derivative of a node f, given f, its parts and their derivatives, not all of them ZERO.
Rule = Callable[[Node, Sequence[Node], Sequence[Node]], Node]
MANY = math.inf
# How tightly each kind of sign binds, when it is printed.
COMPARISON, SUM, PRODUCT, POWER, CALL = range(5)


class Operator:
    """`arity` is the fewest and the most arguments.

    `scalar` and `array` work it out. If it takes MANY arguments, `scalar` takes an iterable and
    `array` takes two. In generated code it is the function or the sign `python`, or else its name.
    """

    def __init__(
        self,
        scalar: Callable[..., Any],
        array: Callable[..., Any],
        derivative: Rule,
        shape: Shape,
        *traits: Trait,
        arity: tuple[int, float] = (1, 1),
        binding: int = CALL,
        python: str = "",
    ) -> None:
        self.scalar, self.array, self.derivative, self.shape = scalar, array, derivative, shape
        self.traits, self.arity, self.binding, self.python = traits, arity, binding, python


def _chain(outer: Callable[[Node, Node], Node]) -> Rule:
    """The chain rule, given f'(x) in terms of f(x) and x."""
    return lambda f, parts, moves: _scaled(outer(f, parts[0]), moves[0])


def _scaled(derivative: Node, move: Node) -> Node:
    """An infinite derivative, as SQRT has at 0, does not matter where nothing moves."""
    return choice(move, times(derivative, move), ZERO)


def _product_rule(f: Node, parts: Sequence[Node], moves: Sequence[Node]) -> Node:
    """The move of an "over" part is its divisor's: (u/v)' = u'/v - (u/v) v'/v."""
    return added(
        minus(times(f, move, part))
        if part.kind == "over"
        else times(*parts[:k], move, *parts[k + 1 :])
        for k, (part, move) in enumerate(zip(parts, moves, strict=True))
        if move is not ZERO
    )


def _power_rule(f: Node, parts: Sequence[Node], moves: Sequence[Node]) -> Node:
    base, exponent = parts
    lower = Node("^", (base, difference(exponent, ONE)))
    partials = times(exponent, lower), times(f, Node("LN", (base,)))
    return added(
        _scaled(*pair) for pair in zip(partials, moves, strict=True) if pair[1] is not ZERO
    )


def _abs_rule(f: Node, parts: Sequence[Node], moves: Sequence[Node]) -> Node:
    (x,), (move,) = parts, moves
    return choice(x, choice(Node("<", (x, ZERO)), minus(move), move), Node("ABS", (move,)))


def _extreme_rule(f: Node, parts: Sequence[Node], moves: Sequence[Node]) -> Node:
    """Of the parts that tie for MIN or MAX, the one that moves least or most stays ahead."""
    pairs = [(Node("=", (part, f)), move) for part, move in zip(parts, moves, strict=True)]
    first = moves[-1]
    for pair in pairs[-2::-1]:
        first = choice(*pair, first)
    return Node(f.kind, tuple(choice(*pair, first) for pair in pairs))


def _mod_rule(f: Node, parts: Sequence[Node], moves: Sequence[Node]) -> Node:
    """MOD(a, b) is a - kb, where the whole number k stands still."""
    if moves[1] is ZERO:
        return moves[0]
    return difference(moves[0], times(difference(parts[0], f), over(parts[1]), moves[1]))


def _comparison(test: Callable[..., Any], shape: Shape, sign: str) -> Operator:
    traits: list[Trait] = ["never_negative", "compares"]
    return Operator(
        test, test, lambda *_: ZERO, shape, *traits, arity=(2, 2), binding=COMPARISON, python=sign
    )


def _extreme(scalar: Callable[..., Any], array: Callable[..., Any]) -> Operator:
    traits: list[Trait] = ["keeps_sign", "piecewise_linear", "corner", "compares"]
    return Operator(scalar, array, _extreme_rule, "rising", *traits, arity=(1, MANY))


def _logic(scalar: Callable[..., Any], array: Callable[..., Any], sign: str) -> Operator:
    traits: list[Trait] = ["never_negative", "piecewise_linear", "lazy"]
    return Operator(scalar, array, lambda *_: ZERO, "logic", *traits, arity=(1, MANY), python=sign)


# fmt: off
OPERATORS: dict[str, Operator] = {
    "sum": Operator(
        sum, np.add, lambda f, parts, moves: added(m for m in moves if m is not ZERO), "rising",
        "keeps_sign", "never_flat", "piecewise_linear", arity=(2, MANY), binding=SUM),
    "minus": Operator(
        operator.neg, operator.neg, _chain(lambda f, x: minus(ONE)), "falling",
        "never_flat", "piecewise_linear", binding=SUM, python="-"),
    "product": Operator(
        math.prod, np.multiply, _product_rule, "product",
        "keeps_sign", "never_flat", arity=(2, MANY), binding=PRODUCT),
    # It is only ever a part of a product, which it divides.
    "over": Operator(
        operator.truediv, np.divide, lambda f, parts, moves: moves[0], "reciprocal",
        "keeps_sign", "never_flat", "pole", binding=PRODUCT),
    # Unlike **, math.pow refuses to give a complex number.
    "^": Operator(
        math.pow, np.power, _power_rule, "valley",
        "keeps_sign", "never_flat", "restricted", arity=(2, 2), binding=POWER, python="POWER"),
    "=": _comparison(operator.eq, "equality", "=="),
    "<>": _comparison(operator.ne, "equality", "!="),
    "<": _comparison(operator.lt, "order", "<"),
    "<=": _comparison(operator.le, "order", "<="),
    ">": _comparison(operator.gt, "order", ">"),
    ">=": _comparison(operator.ge, "order", ">="),
    "EXP": Operator(
        math.exp, np.exp, _chain(lambda f, x: f), "rising", "never_negative", "never_flat"),
    "LN": Operator(
        math.log, np.log, _chain(lambda f, x: times(ONE, over(x))), "rising",
        "swings", "never_flat", "breaks_at_zero", "pole", "restricted"),
    "LOG10": Operator(
        math.log10, np.log10, _chain(lambda f, x: times(ONE, over(x), over(number(math.log(10))))),
        "rising", "swings", "never_flat", "breaks_at_zero", "pole", "restricted"),
    "SQRT": Operator(
        math.sqrt, np.sqrt, _chain(lambda f, x: times(ONE, over(f), over(number(2.0)))), "rising",
        "never_negative", "never_flat", "breaks_at_zero", "restricted"),
    "ABS": Operator(
        abs, np.abs, _abs_rule, "valley",
        "never_negative", "never_flat", "piecewise_linear", "corner", "breaks_at_zero"),
    "SIN": Operator(
        math.sin, np.sin, _chain(lambda f, x: Node("COS", (x,))), "wave",
        "swings", "never_flat", "periodic"),
    "COS": Operator(
        math.cos, np.cos, _chain(lambda f, x: minus(Node("SIN", (x,)))), "wave",
        "swings", "never_flat", "periodic"),
    "TANH": Operator(
        math.tanh, np.tanh, _chain(lambda f, x: difference(ONE, times(f, f))), "rising",
        "keeps_sign", "swings"),
    "MIN": _extreme(min, np.minimum),
    "MAX": _extreme(max, np.maximum),
    "AND": _logic(all, np.logical_and, "and"),
    "OR": _logic(any, np.logical_or, "or"),
    "MOD": Operator(
        float.__mod__, np.mod, _mod_rule, "sawtooth",
        "keeps_sign", "never_flat", "periodic", arity=(2, 2)),
    "IF": Operator(
        lambda test, yes, no: yes if test else no, np.where,
        lambda f, parts, moves: choice(parts[0], *moves[1:]), "choice",
        "keeps_sign", "piecewise_linear", "lazy", arity=(3, 3)),
    MIX: Operator(float, np.positive, _chain(lambda f, x: ONE), "rising", "keeps_sign"),
}
# fmt: on
COMPARISONS = tuple(kind for kind, row in OPERATORS.items() if row.binding == COMPARISON)


@cache
def having(*traits: Trait) -> frozenset[str]:
    """The kinds of node that have any of the traits."""
    return frozenset(kind for kind, row in OPERATORS.items() if {*traits} & {*row.traits})


def state_tests(node: Node) -> list[Node]:
    """The comparisons in the formula that a state can switch."""
    return [part for part in walk(node) if part.kind in COMPARISONS and kinds(part) & STATES]
''',

'sir_xl_bundle.solver.expression.parser': '''"""Reads the text of a formula into a tree of names.

comparison = sum [("<" | "<=" | ">" | ">=" | "=" | "<>") sum]
sum        = product {("+" | "-") product}
product    = signed {["*" | "/"] signed}
signed     = {"+" | "-"} atom ["^" signed]
atom       = number ["%"] | name ["(t)" | "(0)"] | function "(" arguments ")" | "(" comparison ")"
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from sir_xl_bundle.solver.dates import date_of
from sir_xl_bundle.solver.errors import quoted
from sir_xl_bundle.solver.expression.ast import MIX, ZERO, Node, added, minus, named, number, over, times
from sir_xl_bundle.solver.expression.lexer import BadFormula, Lexicon, is_name, is_number, tokenize
from sir_xl_bundle.solver.expression.operators import CALL, COMPARISONS, OPERATORS
from sir_xl_bundle.solver.limits import MAX_NESTING

# The fewest and the most arguments.
_Functions = Mapping[str, tuple[int, float]]
_FUNCTIONS: dict[str, tuple[int, float]] = {
    kind: row.arity
    for kind, row in OPERATORS.items()
    if row.binding == CALL and kind not in ("IF", MIX)
}
# These are not typed as they are kept: IF may lack its last argument, and a date is a number.
_FUNCTIONS |= {"POWER": (2, 2), "PI": (0, 0), "IF": (2, 3), "DATE": (3, 3), MIX: (1, 1)}


def parse(text: str, lexicon: Lexicon, also: Sequence[str] = ()) -> Node:
    """`also` names further functions, of one argument each."""
    functions = _FUNCTIONS | dict.fromkeys(also, (1, 1)) if also else _FUNCTIONS
    tokens = tokenize(text)
    if "*" not in tokens:
        tokens = [
            part
            for token, following in pairwise([*tokens, ""])
            for part in (lexicon.split(token) if _is_word(token, following, functions) else [token])
        ]
    return _Parser(tokens, lexicon, functions).whole()


def _is_word(token: str, following: str, functions: _Functions) -> bool:
    return is_name(token) and not (following == "(" and token.upper() in (*functions, "LOG"))


def _starts_a_value(token: str) -> bool:
    return token == "(" or is_name(token) or is_number(token)


class _Parser:
    def __init__(self, tokens: list[str], lexicon: Lexicon, functions: _Functions) -> None:
        self.functions = functions
        self.tokens = [*tokens, ""]
        self.position = 0
        self.depth = 0
        self.lexicon = lexicon

    @property
    def next(self) -> str:
        return self.tokens[self.position]

    def take(self, *wanted: str) -> str | None:
        token = self.tokens[self.position]
        if token not in wanted:
            return None
        self.position += 1
        return token

    def whole(self) -> Node:
        node = self.comparison()
        if self.next:
            raise self.out_of_place()
        return node

    def comparison(self) -> Node:
        left = self.sum()
        sign = self.take(*COMPARISONS)
        if not sign:
            return left
        right = self.sum()
        if self.next in COMPARISONS:
            raise BadFormula("compares three things at once. Write AND(a<b, b<c).")
        return Node(sign, (left, right))

    def sum(self) -> Node:
        parts = [self.product()]
        while sign := self.take("+", "-"):
            parts.append(self.product() if sign == "+" else minus(self.product()))
        return added(parts)

    def product(self) -> Node:
        parts = [self.signed()]
        while (sign := self.take("*", "/")) or _starts_a_value(self.next):
            if not sign:
                self.refuse_doubtful_product(parts[-1])
            parts.append(over(self.signed()) if sign == "/" else self.signed())
        return parts[0] if len(parts) == 1 else times(*parts)

    def refuse_doubtful_product(self, previous: Node) -> None:
        before, after = self.tokens[self.position - 1], self.next
        pair = f"{quoted(before, 12)} and {quoted(after, 12)}"
        if is_number(after):
            raise BadFormula(f"needs a sign such as * between {pair}. Add it, or close the gap.")
        if previous.kind == "over":
            raise BadFormula(
                f"has no * between {pair} after a division, which reads two ways. "
                "Write a/(b*c) or a/b*c."
            )
        power = previous.parts[0] if previous.kind == "minus" else previous
        if power.kind == "^" and power.parts[0] == named("e") and before != ")":
            raise BadFormula(
                f"has no * between {pair} after e^, which reads two ways. "
                "Write EXP(a*b) or EXP(a)*b."
            )

    def signed(self) -> Node:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        node = self.atom()
        if self.take("^"):
            self.descend()
            node = Node("^", (node, self.signed()))
            self.depth -= 1
        return minus(node) if negative else node

    def atom(self) -> Node:
        token = self.next
        if not _starts_a_value(token):
            found = f"has {quoted(token)}" if token else "ends"
            raise BadFormula(
                f"{found} where a number or a name should be. Write it like beta*S*I/N."
            )
        self.position += 1
        if token == "(":
            node = self.nested()
            self.close()
            return node
        if is_number(token):
            if math.isinf(float(token)):
                raise BadFormula(f"has the number {quoted(token, 16)}. Use one below 1E+308.")
            return number(float(token) / (100 if self.take("%") else 1))
        return self.before_bracket(token) if self.next == "(" else named(token)

    def before_bracket(self, word: str) -> Node:
        """A function, or a name with its time, or a name that multiplies the bracket."""
        inside, after = ([*self.tokens[self.position + 1 : self.position + 3], ""])[:2]
        function, known = word.upper(), self.lexicon.knows(word)
        if function in self.functions and not (known and self.cannot_be_call(word, inside)):
            self.position += 1
            return self.call(function)
        if (arguments := self.lexicon.arguments(word)) and (inside, after) != ("t", ")"):
            self.repeat(word, arguments)
            return named(word)
        if after == ")" and inside in ("t", "0"):
            self.position += 3
            return named(word if inside == "t" else f"{word}(0)")
        word = word if known else self.refuse_function(word)
        short = word[:12]
        if inside in ("t", "elapsed") and after in ("-", "+"):
            raise BadFormula(
                f"has {short}({inside}{after}...), a delay, which cannot be solved. Pass people "
                f"through stages (E1 to E2 to I) instead or, to multiply, write {short}*(...)."
            )
        if after == ")" and is_name(inside) and self.lexicon.is_formula(word):
            raise BadFormula(
                f"has {short}({inside[:12]}). A formula takes no arguments: write {short} alone "
                f"or, to multiply, {short}*{inside[:12]}."
            )
        return named(word)

    def repeat(self, word: str, arguments: Sequence[str]) -> None:
        """λ(I) is only a name, so it cannot be given any other argument."""
        wanted = ["(", *" , ".join(arguments).split(), ")"]
        if not all(self.take(token) for token in wanted):
            declared = f"{word[:12]}{''.join(wanted)[:20]}"
            raise BadFormula(
                f"gives {declared} another argument. Write {declared} or, to multiply, "
                f"{word[:12]}*(...)."
            )

    def cannot_be_call(self, word: str, inside: str) -> bool:
        """For a name in values that is also a function's."""
        function = word.upper()
        if function in ("PI", "MIX"):
            return inside != ")" and (function == "PI" or word != "MIX")
        if function not in ("POWER", "DATE"):
            return False
        depth = 0
        for token in self.tokens[self.position :]:
            depth += (token == "(") - (token == ")")
            if depth == 0 or (depth == 1 and token in (",", ";")):
                break
        return depth == 0

    def refuse_function(self, word: str) -> str:
        if word.upper() == "LOG":
            raise BadFormula("has LOG, which is base 10 in Excel and base e in R. Use LN or LOG10.")
        if word.casefold() in ("pi", "π"):
            return word
        raise BadFormula(
            f"has {quoted(word, 14)}, which is not in values. Add it, or use "
            f"{' '.join(_FUNCTIONS)}."
        )

    def call(self, function: str) -> Node:
        arguments = [] if self.next == ")" else [self.nested()]
        while sign := self.take(",", ";"):
            if sign == "," and function != "DATE":
                self.refuse_comma_in_number(function, arguments[-1])
            arguments.append(self.nested())
        self.close()
        fewest, most = self.functions[function]
        if not fewest <= len(arguments) <= most:
            wanted = fewest if fewest == most else f"{fewest} or {'more' if most > 3 else most}"
            hint = ", and write decimals with a point" * (len(arguments) > most > 0)
            raise BadFormula(
                f"gives {function} {len(arguments)} argument(s). Give it {wanted}{hint}."
            )
        if function == "PI":
            return number(math.pi)
        if function == "DATE":
            return _date(arguments)
        if function == "IF" and len(arguments) == 2:
            arguments.append(ZERO)
        return Node(function, tuple(arguments))

    def refuse_comma_in_number(self, function: str, previous: Node) -> None:
        before, after = self.tokens[self.position - 2], self.next
        if not (before.isdecimal() and is_number(after) and after[0] != "."):
            return
        padded = after[0] == "0" and after[1:2].isdecimal()
        # Nobody asks for the lesser of two plain numbers.
        both_plain = previous.kind == "number" and self.tokens[self.position + 1] in (",", ")")
        if padded or (function in ("MIN", "MAX") and both_plain and after.isdecimal()):
            first, second = before[:8], after[:8]
            raise BadFormula(
                f"has {first},{second}, where the comma separates arguments. For one number, "
                f"write {first}{second} or {first}.{second}."
            )

    def nested(self) -> Node:
        self.descend()
        node = self.comparison()
        self.depth -= 1
        return node

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise BadFormula(f"is nested more than {MAX_NESTING} levels deep. Simplify it.")

    def close(self) -> None:
        if not self.take(")"):
            raise self.out_of_place()

    def out_of_place(self) -> BadFormula:
        """The fault when something follows a complete value."""
        token = self.next
        if token in ("", ")"):
            return BadFormula("has brackets that do not pair up. Check each ( and ).")
        if token == ",":
            return BadFormula(
                "has a comma outside a function. Write decimals with a point, and thousands "
                "with no mark."
            )
        if token in ("%", ";"):
            return BadFormula(
                f"has {quoted(token)}, which it cannot use. Use + - * / ^ and brackets, and start "
                "a remark with #."
            )
        return BadFormula(f"has {quoted(token)}, which it cannot use. Use + - * / ^ and brackets.")


def _date(arguments: list[Node]) -> Node:
    numbers = [int(part.value) for part in arguments if part.kind == "number"]
    if len(numbers) == 3 and numbers[0] > 1800 and (date := date_of(*numbers)) is not None:
        return number(date)
    raise BadFormula("needs a year, month and day in DATE. Write it like DATE(2020,3,16).")
''',

'sir_xl_bundle.solver.expression.polynomial': '''"""Multiplies a formula out into terms that compare equal whatever the order of their factors."""

from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import NamedTuple

from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.expression import ast
from sir_xl_bundle.solver.expression.ast import ONE, STATES, Node
from sir_xl_bundle.solver.expression.operators import having
from sir_xl_bundle.solver.limits import MAX_TERMS

# Each factor's number, with its power.
Powers = tuple[tuple[int, int], ...]

_HIGHEST_POWER = 8
# Exact arithmetic is slow on numbers longer than this, and no real coefficient is.
_MOST_BITS = 400


class Term(NamedTuple):
    size: Fraction
    powers: Powers

    def times(self, other: "Term", exponent: int = 1) -> "Term":
        powers = dict(self.powers)
        for factor, power in other.powers:
            powers[factor] = powers.get(factor, 0) + exponent * power
        kept = tuple(sorted(pair for pair in powers.items() if pair[1]))
        return Term(self.size * other.size**exponent, kept)

    def scaled(self, by: Fraction | int) -> "Term":
        return Term(self.size * by, self.powers)


UNIT = Term(Fraction(1), ())


class Algebra:
    """Numbers the factors that it meets.

    A bracket such as (1 - p) stays one factor, since its parts are not flows of their own.
    """

    def __init__(self) -> None:
        self.factors: list[Node] = []
        self.holds_state: list[bool] = []
        self._numbers: dict[Hashable, int] = {}
        self._brackets: dict[int, list[Term]] = {}
        self._work = 20 * MAX_TERMS

    def terms(self, node: Node) -> list[Term]:
        kind, parts = node.kind, node.parts
        if kind == "sum":
            return self._checked([term for part in parts for term in self.terms(part)])
        if kind == "minus":
            return [term.scaled(-1) for term in self.terms(parts[0])]
        if kind == "product":
            result = [UNIT]
            for part in parts:
                result = self._multiplied(result, self._as_factor(part))
            return result
        if kind == "number" and abs(node.value) < 1e30 and not 0 < abs(node.value) < 1e-30:
            return [Term(Fraction(repr(float(node.value))), ())] if node.value else []
        if kind == "^" and parts[1].kind == "number" and parts[1].value in range(2, _HIGHEST_POWER):
            base = self._single(parts[0])
            return self._checked([UNIT.times(base, int(parts[1].value))])
        key = (kind, *map(self._canonical, parts)) if parts else node
        return [self._factor(key, node)]

    def bracket(self, terms: list[Term]) -> Term:
        """A sum as one factor, with the sign and size of its simplest term taken outside."""
        collected = sorted(_collected(terms), key=lambda term: (len(term.powers), term.powers))
        if len(collected) < 2:
            return collected[0] if collected else Term(Fraction(0), ())
        size = collected[0].size
        inner = [term.scaled(1 / size) for term in collected]
        factor = self._factor(tuple(inner), ast.added(map(self.node, inner)))
        self._brackets[factor.powers[0][0]] = inner
        return factor.scaled(size)

    def opened(self, term: Term) -> list[Term]:
        """The term with its brackets multiplied out too."""
        result = [Term(term.size, ())]
        for factor, power in term.powers:
            if factor in self._brackets and power == 1:
                inner = [part for one in self._brackets[factor] for part in self.opened(one)]
            else:
                inner = [Term(Fraction(1), ((factor, power),))]
            result = self._multiplied(result, inner)
        return result

    def cancel(self, terms: Iterable[Term]) -> bool:
        return not _collected([part for term in terms for part in self.opened(term)])

    def states_in(self, term: Term) -> Powers:
        return tuple(pair for pair in term.powers if self.holds_state[pair[0]])

    def has_factor(self, term: Term, column: int) -> bool:
        return any(self.factors[k] == ast.state(column) and power > 0 for k, power in term.powers)

    def share(self, part: Term, whole: Term) -> Term | None:
        """part / whole, if `part` is `whole` times something that has no state in it."""
        powers = dict(part.powers)
        if not whole.size or any(powers.get(factor) != power for factor, power in whole.powers):
            return None
        rest = part.times(whole, -1)
        return None if self.states_in(rest) else rest

    def node(self, term: Term) -> Node:
        above = [self.factors[k] for k, power in term.powers for _ in range(power)]
        below = [ast.over(self.factors[k]) for k, power in term.powers for _ in range(-power)]
        if abs(term.size) != 1 or not above:
            above.insert(0, ast.number(float(abs(term.size))) if term.size != 1 else ONE)
        product = ast.times(*above, *below) if below or above[1:] else above[0]
        return ast.minus(product) if term.size < 0 else product

    def _as_factor(self, node: Node) -> list[Term]:
        if node.kind == "over":
            divisor = self._single(node.parts[0])
            return [UNIT.times(divisor if divisor.size else self._factor(node, node.parts[0]), -1)]
        terms = self.terms(node)
        if len(terms) > 1 and not any(map(self.states_in, terms)):
            swings = ast.kinds(node) & having("swings")
            if swings or len({term.size > 0 for term in terms}) > 1:
                return [self.bracket(terms)]
        return terms

    def _single(self, node: Node) -> Term:
        return self.bracket(self.terms(node))

    def _canonical(self, node: Node) -> Hashable:
        return frozenset(_collected(self.terms(node)))

    def _factor(self, key: Hashable, node: Node) -> Term:
        if key not in self._numbers:
            self._numbers[key] = len(self.factors)
            self.factors.append(node)
            self.holds_state.append(bool(ast.kinds(node) & STATES))
        return Term(Fraction(1), ((self._numbers[key], 1),))

    def _multiplied(self, left: list[Term], right: list[Term]) -> list[Term]:
        self._work -= len(left) * len(right)
        if self._work < 0 or len(left) * len(right) > MAX_TERMS:
            raise too_many_terms()
        return self._checked([a.times(b) for a in left for b in right if a.size and b.size])

    def _checked(self, terms: list[Term]) -> list[Term]:
        if len(terms) > MAX_TERMS:
            raise too_many_terms()
        for size, powers in terms:
            bits = max(size.numerator.bit_length(), size.denominator.bit_length())
            if bits > _MOST_BITS or any(abs(power) > _HIGHEST_POWER**2 for _, power in powers):
                raise InvalidInput(
                    "model multiplies too many numbers or powers together in one term. "
                    "Work them out in a cell, or write the model as flows."
                )
        return terms


def too_many_terms() -> InvalidInput:
    return InvalidInput(
        f"model has over {MAX_TERMS:,} terms once its brackets are multiplied out. "
        "Write it as a table of flows: from, to, rate."
    )


def _collected(terms: Iterable[Term]) -> list[Term]:
    sizes: dict[Powers, Fraction] = {}
    for size, powers in terms:
        sizes[powers] = sizes.get(powers, 0) + size
    return [Term(size, powers) for powers, size in sizes.items() if size]
''',

'sir_xl_bundle.solver.expression.printer': '''"""Writes a tree of names as text that reads back as the same formula."""

import math

from sir_xl_bundle.solver.dates import Date, calendar_day
from sir_xl_bundle.solver.expression.ast import AT_START, Node, signed_terms
from sir_xl_bundle.solver.expression.operators import CALL, COMPARISON, OPERATORS, PRODUCT, SUM

_LEAVES = {"time": "t", "total": "N", "elapsed": "elapsed"}


def printed(node: Node) -> str:
    kind, parts = node.kind, node.parts
    if not parts:
        return printed_number(node.value) if kind == "number" else _LEAVES.get(kind, node.name)
    if kind == AT_START:
        return printed(parts[0]) + AT_START
    if kind in ("sum", "minus") or (kind == "product" and parts[0].kind == "minus"):
        text = "".join(
            f" {'+' if sign > 0 else '-'} {_bracketed(term, COMPARISON)}"
            for sign, term in signed_terms(node)
        )
        return text[3:] if text[1] == "+" else f"-{text[3:]}"
    if kind == "product":
        return "".join(
            f"/{_bracketed(part.parts[0], PRODUCT)}"
            if part.kind == "over"
            else f"*{_bracketed(part, SUM)}"
            for part in parts
        )[1:]
    if (binding := _binding(node)) < CALL:
        return kind.join(_bracketed(part, binding) for part in parts)
    return f"{kind}({', '.join(map(printed, parts))})"


def printed_number(value: float) -> str:
    if isinstance(value, Date) and value.is_integer():
        return "DATE({}, {}, {})".format(*calendar_day(value).timetuple())
    return "PI()" if value == math.pi else repr(float(value)).removesuffix(".0")


def _binding(node: Node) -> int:
    return OPERATORS[node.kind].binding if node.kind in OPERATORS else CALL


def _bracketed(node: Node, binding: int) -> str:
    """In brackets, unless it binds more tightly than that."""
    return printed(node) if _binding(node) > binding else f"({printed(node)})"
''',

'sir_xl_bundle.solver.fitting': '''"""Estimates parameters from data: one engine, and a front end each for SIR and for any model."""
''',

'sir_xl_bundle.solver.fitting.advice': '''"""The next step after a warning: one that the fit has not yet taken, or else an honest end.

No step undoes another, so following them cannot lead in a circle. A change is never taken out, and
a population or share that advice asked to have fitted is never fixed back at its old value.
"""

from collections.abc import Sequence

import numpy as np

from sir_xl_bundle.solver import dates
from sir_xl_bundle.solver.fitting.data import Data, Track
from sir_xl_bundle.solver.table import Floats

_WEEK = 7
# Adding up must leave this many weeks to fit.
_FEWEST_WEEKS = 6
# The F statistic at which days of the week differ: chance gives it about once in a thousand.
_RHYTHM = 4.5


def fix_one(data: Data, fitted: Sequence[str], loose: Sequence[str], is_over: bool) -> str:
    """For estimates that the data do not determine."""
    roles = data.tracks[0].observable.roles
    shares = [name for t in data.tracks for s in t.observable.roles.shares for name in s.names]
    # A share and a population trade against each other, so with both fitted one must go.
    kept = roles.population or shares
    choices = [name for name in fitted if name in (*roles.stage_rates, *loose) and name not in kept]
    choices.sort(key=lambda name: (name not in roles.stage_rates, name not in loose))
    if len(fitted) == 1 or not choices:
        return f"These data can say no more{_instead(data, is_over)}."
    step = f"Fix {choices[0][:20]} at a known value, by leaving it out of SIR_MODEL_FIT's fit"
    return (
        step + (_instead(data, is_over) if is_over or _has_gains(data) else ", or add data") + "."
    )


def for_misfit(data: Data, expected: Floats, is_over: bool) -> str:
    """For a curve that does not follow the data."""
    if any(_is_daily(track, data, expected) for track in data.tracks):
        return "Add up by week with SIR_COUNTS (every 7), and fit that."
    if not data.tracks[0].observable.roles.has_changes:
        return f"Fit a change, such as a lockdown, with SIR_MODEL_FIT{_instead(data, is_over)}."
    return f"This model may not suit these data{_instead(data, is_over)}."


def for_tiny_outbreak(data: Data) -> str:
    """For a model without changes."""
    roles = [track.observable.roles for track in data.tracks]
    if roles[0].population:
        steps = "a change, such as a lockdown"
    elif any(one.is_scaled for one in roles):
        steps = "the population (N, with S as N - I), or a change, such as a lockdown"
    else:
        steps = "the population (N, with S as N - I), the share reported (p*...), or a change"
    return f"With SIR_MODEL_FIT, fit {steps}{_instead(data, True)}."


def for_share(data: Data, name: str, is_too_large: bool) -> str:
    roles = data.tracks[0].observable.roles
    if is_too_large:
        also = "" if roles.population else " and fit the population (N, with S as N - I)"
        return f"Fix {name} at 1 or less{also}. If it is a change of units, ignore this."
    also = "" if roles.has_changes or roles.population else " and fit a change, such as a lockdown"
    return f"Fix {name} at a likely share{also}{_instead(data, True)}."


def _has_gains(data: Data) -> bool:
    return any(track.observable.is_gain or track.observable.breeds for track in data.tracks)


def _instead(data: Data, is_over: bool) -> str:
    """The function that needs no model, which only counts of new cases can go to."""
    if not _has_gains(data):
        return ""
    return "; or use SIR_RT" if is_over else "; or use SIR_GROWTH"


def _is_daily(track: Track, data: Data, expected: Floats) -> bool:
    """Rows numbered 1, 2, 3 may be weeks already, so it takes dates or a weekly rhythm."""
    when = data.when[track.part]
    if not track.observable.is_gain or data.interval != 1 or np.ptp(when) < _WEEK * _FEWEST_WEEKS:
        return False
    if dates.is_date(data.t_start):
        return True
    gaps = np.arcsinh(data.observed[track.part]) - np.arcsinh(expected[track.part])
    steps, days = np.diff(gaps), np.round(when[1:] - when[0]).astype(int) % _WEEK
    means = np.bincount(days, steps, _WEEK) / np.maximum(np.bincount(days, minlength=_WEEK), 1)
    between, within = (means[days] ** 2).sum(), ((steps - means[days]) ** 2).sum()
    return bool(between / (_WEEK - 1) * (len(steps) - _WEEK) > _RHYTHM * within > 0)
''',

'sir_xl_bundle.solver.fitting.axes': '''"""How a point of the search stands for the values being fitted."""

from dataclasses import dataclass

import numpy as np

from sir_xl_bundle.solver.table import Floats


@dataclass(frozen=True)
class Axis:
    """A value is searched as the logarithm of its distance from `origin`, which only a date has.

    That keeps it positive, and makes the search the same in any unit. A value that may be negative
    has a `unit`, and is searched as a multiple of that. `minimum` and `maximum` are the user's.
    """

    origin: float = 0.0
    unit: float = 0.0
    minimum: float = -np.inf
    maximum: float = np.inf

    def value(self, coordinate: float) -> float:
        return float(self.unit * coordinate if self.unit else self.origin + np.exp(coordinate))

    def coordinate(self, value: float) -> float:
        if self.unit:
            return value / self.unit
        return -np.inf if value <= self.origin else float(np.log(value - self.origin))

    def slope(self, coordinate: float) -> float:
        """The value's change for a unit change in the coordinate."""
        return self.unit or float(np.exp(coordinate))

    def relative(self, coordinate: float) -> float:
        """The slope as a share of the value's size. Near 0, its min shows what size is large."""
        if not self.unit:
            return 1.0
        reach = -self.minimum if np.isfinite(self.minimum) else 0.0
        return 1 / max(abs(coordinate), 1.0, reach / self.unit)

    def within(self, values: Floats) -> Floats:
        return np.clip(values, self.minimum, self.maximum)
''',

'sir_xl_bundle.solver.fitting.band': '''"""The fitted curve, and the band in which 95% of new observations would fall."""

from dataclasses import replace

import numpy as np

from sir_xl_bundle.solver import dates
from sir_xl_bundle.solver.errors import FitFailed, InvalidInput
from sir_xl_bundle.solver.fitting import losses
from sir_xl_bundle.solver.fitting.data import Data
from sir_xl_bundle.solver.fitting.optimum import Optimum
from sir_xl_bundle.solver.fitting.problem import Problem
from sir_xl_bundle.solver.fitting.serial_errors import Spread
from sir_xl_bundle.solver.fitting.uncertainty import NORMAL_QUANTILE, central_jacobian
from sir_xl_bundle.solver.limits import MAX_OBSERVATIONS
from sir_xl_bundle.solver.table import Floats, Table, timeline
from sir_xl_bundle.solver.times import Timesteps, output_times

# Beyond a factor of about a thousand either way, a wider band says no more.
_WIDEST_LOG_VARIANCE = 12.0


class Curve:
    """The times wanted, and for each the time since which a gain is counted."""

    def __init__(self, data: Data, wanted: Timesteps) -> None:
        start, listed = float(data.t_start), np.atleast_1d(np.asarray(wanted, dtype=float))
        is_count = np.ndim(wanted) == 0
        if not 1 <= (listed[0] if is_count else len(listed)) <= MAX_OBSERVATIONS:
            raise InvalidInput(
                f"curve asks for {listed[0] if is_count else len(listed):.10g} rows. Ask for 1 to "
                f"{MAX_OBSERVATIONS:,}, or select two or more times."
            )
        if is_count:
            self.times, _ = output_times(start, float(data.listed[-1]), wanted)
            self.since = np.maximum(self.times - data.interval, start)
            return
        is_misplaced = listed.min() < start or dates.is_date_beside(listed.min(), data.listed[-1])
        if is_misplaced or not np.isfinite(listed).all():
            raise InvalidInput(
                f"curve starts at {dates.shown_time(listed.min())}, but t_start is "
                f"{dates.shown_time(data.t_start)}. List times like the data's, from t_start on."
            )
        order = np.unique(listed)
        row = int(data.listed.searchsorted(order[0]))
        is_observed = 0 < row < len(data.listed) and data.listed[row] == order[0]
        step = order[1] - order[0] if len(order) > 1 else data.interval
        before = data.listed[row - 1] if is_observed else max(order[0] - step, start)
        self.times, self.since = listed, np.append(before, order)[order.searchsorted(listed)]


def curve_table(problem: Problem, optimum: Optimum, spread: Spread | None, curve: Curve) -> Table:
    """Without `spread` the band is NaN."""
    data = problem.data
    times = np.unique([data.t_start, *curve.times, *curve.since, data.times[-1]])
    at, since = times.searchsorted(curve.times), times.searchsorted(curve.since)
    tracks = [replace(track, at=at, since=since) for track in data.tracks]

    def fitted(point: Floats) -> Floats:
        run = problem.solve(problem.values(point), times)
        if run is None:
            raise FitFailed(
                f"the fitted model cannot be solved up to t = {times[-1]:.10g}. End curve sooner."
            )
        return np.concatenate([track.expected(run) for track in tracks])

    means = fitted(optimum.point)
    lower = upper = means * np.nan
    if spread:
        jacobian = central_jacobian(fitted, optimum.point)
        variances = ((jacobian @ spread.covariance) * jacobian).sum(axis=1)
        if optimum.counts:
            lower, upper = _count_band(means, variances, spread)
        else:
            reach = spread.quantile * np.sqrt(spread.variance + variances)
            floor = np.minimum(means, 0.0) if data.observed.min() >= 0 else -np.inf
            lower, upper = np.maximum(means - reach, floor), means + reach
    ends = ("", " lower_95", " upper_95")
    labels = tuple(track.observable.label + end for track in tracks for end in ends)
    columns = np.array([means, lower, upper]).reshape(3, len(tracks), -1).transpose(2, 1, 0)
    return timeline(curve.times, labels, columns.reshape(len(at), -1))


def _count_band(means: Floats, variances: Floats, spread: Spread) -> tuple[Floats, Floats]:
    """A negative binomial that has the noise's variance and the curve's together.

    Counts are whole, so each end is the one whose tail is nearest to 2.5%.
    """
    from scipy.special import betaincc

    widening = (spread.quantile / NORMAL_QUANTILE) ** 2
    centres = np.maximum(means, losses.LEAST_EXPECTED)
    relative = np.nan_to_num(variances / centres / centres)
    doubt = np.minimum(widening * relative, _WIDEST_LOG_VARIANCE)
    centres = centres * np.exp(doubt / 2)
    excess = widening * (spread.variance / spread.k + (spread.variance - 1) / centres)
    shapes = 1 / np.maximum((1 + excess) * np.exp(doubt) - 1, 1e-4 / (centres + 1))
    chances = centres / (centres + shapes)

    def first_past(share: float) -> Floats:
        """The least count with more than `share` below it, itself counting half."""
        low, high = np.full(len(means), -1.0), np.ceil(50 * centres + 50)
        for _ in range(int(np.log2(high.max())) + 2):
            middle = np.maximum(np.ceil((low + high) / 2), 0.0)
            below = np.where(middle > 0, betaincc(np.maximum(middle, 1), shapes, chances), 0.0)
            past = (below + betaincc(middle + 1, shapes, chances)) / 2 > share
            low, high = np.where(past, low, middle), np.where(past, middle, high)
        return np.asarray(high, dtype=float)

    return np.minimum(first_past(0.025), means), np.maximum(first_past(0.975) - 1, means)
''',

'sir_xl_bundle.solver.fitting.data': '''"""Observations, and how a model's curves are lined up with them."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from sir_xl_bundle.solver import checks, dates
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.fitting.observable import Observable, Run
from sir_xl_bundle.solver.limits import MAX_OBSERVATIONS
from sir_xl_bundle.solver.ode.arrays import Indices
from sir_xl_bundle.solver.table import Floats

# Noise may take a count this far past the population, under least squares.
_PAST_THE_POPULATION = 1.1
# What survey software writes for a missing count.
MISSING_CODES = (-99, -999, -9999)
# An interval this many times the usual one is long.
_LONG = 1.4
LIST_OF_CASES = (
    "the counts never change: every count is 1, as in a list of cases. Give the times alone to "
    "SIR_COUNTS, and use the two columns of its result."
)


@dataclass(frozen=True)
class Series:
    """Observations of one thing, in any order. A NaN value is missing.

    `observes` names a column of the model, such as "I"; its gain since the previous time, such as
    "new Cases"; or a formula, such as "p*new Cases". `places` says where each is, for messages.
    """

    observes: str
    times: Sequence[float]
    values: Sequence[float]
    places: Sequence[str] = ()


@dataclass(frozen=True)
class Track:
    """One series in order of time: at the rows `at` of a run, with gains since the rows `since`.

    `base` is where a running total starts, and `part` the track's place among all observations.
    """

    observable: Observable
    at: Indices
    since: Indices
    base: float
    part: slice

    def expected(self, run: Run) -> Floats:
        values = self.observable.read(run, self.at, self.since)
        return values + self.base if self.base else values


class Data:
    """Every usable observation. `interval` is the usual time from one to the next."""

    def __init__(
        self,
        series: Sequence[Series],
        observables: Sequence[Observable],
        t_start: float | None,
        fitted: int,
    ) -> None:
        self.t_start, listed = _time_axis(series, t_start)
        rows = [self._rows(one, what) for one, what in zip(series, observables, strict=True)]
        if not fitted < sum(map(len, rows)) <= MAX_OBSERVATIONS:
            raise InvalidInput(
                f"the observed data have {sum(map(len, rows)):,} usable points. To estimate "
                f"{fitted} value(s), give from {fitted + 1} to {MAX_OBSERVATIONS:,}."
            )
        when, observed, self.places = zip(*(row for one in rows for row in one), strict=True)
        self.when, self.observed = np.array(when, dtype=float), np.array(observed, dtype=float)
        self.listed = listed[listed <= self.when.max()]
        self.span = float(self.listed[-1] - self.listed[0])
        if not 0 < self.span < math.inf:
            raise InvalidInput("the times do not span a usable period. Give data at several times.")
        gaps = np.diff(self.listed)
        self.interval = float(np.sort(gaps)[(len(gaps) - 1) // 2])
        self._long = self.listed[1:][gaps > _LONG * self.interval]
        self._long = self._long[: len(self._long) * any(one.is_gain for one in observables)]
        self.times = np.union1d(self.listed, self._long - self.interval)
        ends = np.cumsum([0, *map(len, rows)]).tolist()
        self.tracks = [
            self._track(what, slice(first, last))
            for what, first, last in zip(observables, ends, ends[1:], strict=False)
            if last > first
        ]
        if len(self.observed) > 2 and (self.observed == 1).all():
            raise InvalidInput(LIST_OF_CASES)
        if np.abs(self.spread()).max() <= 1e-12 * np.abs(self.observed).max():
            raise InvalidInput(
                f"the observed values never change (the first is {self.observed[0]:.10g}), so "
                "they say nothing about the rates. Give data that rise or fall."
            )

    def expected(self, run: Run) -> Floats:
        """What a run at `times` expects for each observation."""
        if len(self.tracks) == 1:
            return self.tracks[0].expected(run)
        return np.concatenate([track.expected(run) for track in self.tracks])

    def spread(self) -> Floats:
        """Each observation less the mean of its series."""
        parts = [self.observed[track.part] for track in self.tracks]
        return np.concatenate([part - part.mean() for part in parts])

    def with_even_intervals(self) -> "Data | None":
        """The data if each gain covers the usual interval only, where that is another reading."""
        if not self._long.size:
            return None
        other = copy(self)
        other.tracks = [replace(track, since=np.maximum(track.at - 1, 0)) for track in self.tracks]
        return other

    def refuse_impossible(self, as_counts: bool, population: float, columns: int) -> None:
        """The first `columns` of the model count people who are in the population."""
        observed = self.observed
        slips = (observed < -observed.max() / 2) | np.isin(observed, MISSING_CODES)
        for track in self.tracks:  # a formula such as LN(I) may well be negative
            slips[track.part] &= track.observable.column is not None
        for k in np.flatnonzero(observed < 0 if as_counts else slips)[:1]:
            remedy = 'set loss to "least_squares"'
            if slips[k]:
                remedy = "take it off the rows before it"
            raise InvalidInput(
                f"{self.places[k]} is {observed[k]:.10g}, which cannot be a count. "
                f"Leave a missing count blank; for a correction, {remedy}."
            )
        most = population * (1 + 1e-9 if as_counts else _PAST_THE_POPULATION)
        for track in self.tracks:
            if track.observable.column is not None and track.observable.column < columns:
                for k in np.flatnonzero(observed[track.part] - track.base > most)[:1]:
                    k += track.part.start
                    raise InvalidInput(
                        f"{self.places[k]} is {observed[k]:.10g}, more than the whole population "
                        f"({population:.10g}). Check it, or the initial values."
                    )

    def _rows(self, series: Series, what: Observable) -> list[tuple[float, float, str]]:
        rows = []
        for k, (time, value) in enumerate(zip(series.times, series.values, strict=True)):
            if math.isnan(value):
                continue
            place = series.places[k] if series.places else f"observed row {k + 1}"
            if time < self.t_start:
                raise InvalidInput(
                    f"{place} is at time {time:.10g}, before t_start ({self.t_start:.10g}). "
                    "Use an earlier t_start, or leave the row out."
                )
            if not (what.is_gain and time == self.t_start):  # such a gain has no previous time
                rows.append((time, checks.finite(place, value), place))
        return sorted(rows, key=lambda row: row[0])

    def _track(self, what: Observable, part: slice) -> Track:
        when = self.when[part]
        previous = self.listed[np.maximum(self.listed.searchsorted(when) - 1, 0)]
        at_start = self.observed[part][when == self.t_start]
        base = float(at_start.mean()) if what.open_total and at_start.size else 0.0
        at, since = self.times.searchsorted(when), self.times.searchsorted(previous)
        return Track(what, at, since, base, part)


def _time_axis(series: Sequence[Series], t_start: float | None) -> tuple[float, Floats]:
    """t_start, and each listed time from then on."""
    for one in series:
        if len(one.times) != len(one.values):
            raise InvalidInput(
                f"observed has {len(one.values):,} values for {len(one.times):,} times. "
                "Make them the same length."
            )
    listed = [checks.finite("times", t) for one in series for t in one.times]
    first = min((t for one in series for t in one.times), default=0.0)
    start = first if t_start is None else t_start
    checks.finite("t_start", start)
    last = max(listed, default=start)
    if dates.is_day_number_beside(start, first) or dates.is_day_number_beside(last, start):
        raise InvalidInput(
            f"t_start is {dates.shown_time(start)}, but the data start at "
            f"{dates.shown_time(first)}. Use dates in both or day numbers in both, or leave "
            "t_start blank."
        )
    return start, np.unique([float(start), *(t for t in listed if t >= start)])
''',

'sir_xl_bundle.solver.fitting.engine': '''"""Runs a fit, and gives an honest account of it."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sir_xl_bundle.solver.cache import CACHE
from sir_xl_bundle.solver.errors import FitFailed
from sir_xl_bundle.solver.fitting import losses, noise, on_bounds, serial_errors, status
from sir_xl_bundle.solver.fitting.axes import Axis
from sir_xl_bundle.solver.fitting.band import Curve, curve_table
from sir_xl_bundle.solver.fitting.data import Data
from sir_xl_bundle.solver.fitting.observable import Run
from sir_xl_bundle.solver.fitting.optimum import Optimum, find_optimum, held_elsewhere, restarted
from sir_xl_bundle.solver.fitting.problem import OutOfBudget, Problem, Starts
from sir_xl_bundle.solver.fitting.profile_intervals import loose, profile_intervals
from sir_xl_bundle.solver.fitting.profile_likelihood import ProfileLikelihood
from sir_xl_bundle.solver.fitting.uncertainty import Uncertainty
from sir_xl_bundle.solver.table import Floats, Table
from sir_xl_bundle.solver.times import Timesteps

# When the data cannot determine the estimates, a wide interval informs; a narrow one would mislead,
# and a vast one is noise.
_SHOWN_IF_UNDETERMINED = (0.25, 3.0)
# Further work, as shares of the search's budget: for the errors, and for checking the intervals.
_FOR_ERRORS, _FOR_CHECKS = 0.25, 0.1
# The words of the one warning that the band can allow for.
_RUN_TOGETHER = "run together"
_NARROW_TOO = " The intervals shown may be too narrow."
_LONGEST_STATUS = 255


@dataclass(frozen=True)
class Estimate:
    """The last three are NaN when the fit cannot support them."""

    value: float
    std_error: float
    lower_95: float
    upper_95: float


@dataclass(frozen=True)
class Fit:
    """`loss` is the sum of squares or negative log-likelihood; `status` is "ok" or a warning.

    `curve`, if asked for, has t and each series with its band, which is NaN beside any warning
    but that the errors run together.
    """

    estimates: dict[str, Estimate]
    loss: float
    observations: int
    status: str
    curve: Table | None = None


def run_fit(
    inputs: object, pose: Callable[[], Problem], starts: Starts, loss: str, curve: Timesteps | None
) -> Fit:
    """`inputs` are all that the problem and its starts depend on.

    A solver remembers its last solves, so pose() gives a new one each time. The band then comes
    out the same whether the search was run just now or was kept.
    """
    problem = pose()
    data, table = problem.data, None
    wanted = None if curve is None else Curve(data, curve)
    with np.errstate(all="ignore"):
        account = CACHE.get("fit", (inputs, loss), lambda: _searched(problem, starts, loss))
        optimum, warning = account.optimum, account.warning
        if wanted:
            table = curve_table(pose(), optimum, _spread(data, account), wanted)
        size = len(data.observed)
        return Fit(dict(account.estimates), optimum.loss(data), size, warning or "ok", table)


class _Account(NamedTuple):
    optimum: Optimum
    estimates: dict[str, Estimate]
    uncertainty: Uncertainty | None = None
    warning: str | None = None


def _searched(problem: Problem, starts: Starts, loss: str) -> _Account:
    whole = problem.budget.left
    optimum = find_optimum(problem, starts(problem), loss)
    if optimum.counts:
        _refuse_impossible_counts(problem.data, optimum.expected)
    problem.budget.left = _FOR_ERRORS * whole
    if held := on_bounds.stopped(problem, optimum):
        account = _account_on_bounds(problem, optimum, held, loss, whole)
    else:
        account = _account(problem, optimum, loss, whole)
    problem.budget.left = _FOR_CHECKS * whole
    warning = status.wrong_question(problem, account.optimum, starts) or account.warning
    # The run is of no more use, and would keep its solver alive in the cache.
    optimum = replace(account.optimum, run=Run(np.empty(0), np.empty(0)))
    return account._replace(optimum=optimum, warning=warning)


def _account(problem: Problem, optimum: Optimum, loss: str, budget: float) -> _Account:
    uncertainty, plausible = None, [optimum.point]
    with suppress(OutOfBudget):
        uncertainty = Uncertainty(problem, optimum)
    if uncertainty and optimum.counts and optimum.counts.k < math.inf:
        problem.budget.left = _FOR_ERRORS * budget
        optimum, uncertainty, plausible = _profiled(problem, optimum, uncertainty)
    problem.budget.left = _FOR_ERRORS * budget
    shown, warning = _judge(problem, optimum, uncertainty, loss)
    if warning and uncertainty and _is_only_loose(problem, optimum, uncertainty):
        if noise.noise_warning(problem.data, optimum, uncertainty, loss):
            warning += _NARROW_TOO * (len(warning + _NARROW_TOO) <= _LONGEST_STATUS)
        return _Account(optimum, _beside_loose(problem, optimum, uncertainty, loss), None, warning)
    return _Account(optimum, _estimates(problem, optimum, shown, plausible, loss), shown, warning)


def _spread(data: Data, account: _Account) -> serial_errors.Spread | None:
    warning = account.warning
    if account.uncertainty and not warning:
        return serial_errors.independent(account.optimum, account.uncertainty)
    if account.uncertainty and warning and _RUN_TOGETHER in warning:
        return serial_errors.running_together(data, account.optimum, account.uncertainty)
    return None


def _is_only_loose(problem: Problem, optimum: Optimum, uncertainty: Uncertainty) -> bool:
    """Whether some estimates are loose, and the fit would have no other fault without them."""
    is_loose = loose(uncertainty)
    if optimum.descents[0].interrupted or is_loose.all() or not is_loose.any():
        return False
    free = np.flatnonzero(~is_loose).tolist()
    with suppress(OutOfBudget):
        rest, best = held_elsewhere(problem, optimum, free)
        narrower = Uncertainty(rest, best)
        return narrower.is_at_optimum and not status.undetermined(rest, best, narrower)
    return False


def _beside_loose(
    problem: Problem, optimum: Optimum, uncertainty: Uncertainty, loss: str
) -> dict[str, Estimate]:
    """A standard error here is the one that would give an interval as wide as the profile's."""
    estimates = _estimates(problem, optimum, uncertainty, [], loss)
    axes = dict(zip(problem.names, problem.axes, strict=True))
    intervals = profile_intervals(problem, optimum, uncertainty)
    for name in (*problem.names, *problem.products):
        axis, value = axes.get(name, Axis()), estimates[name].value
        lower, upper = intervals.get(name, (math.nan, math.nan))
        error = axis.slope(axis.coordinate(value)) * (upper - lower) / (2 * uncertainty.quantile)
        ends = axis.within(np.array([axis.value(lower), axis.value(upper)])).tolist()
        estimates[name] = Estimate(value, error, *ends)
    return estimates


def _account_on_bounds(
    problem: Problem, optimum: Optimum, held: dict[int, float], loss: str, budget: float
) -> _Account:
    """A value on its bound has no interval, and the others' take it as given."""
    estimates = _estimates(problem, optimum, None, [], loss)
    for k, bound in held.items():
        estimates[problem.names[k]] = replace(estimates[problem.names[k]], value=bound)
    if len(held) < len(problem.names):
        free = [k for k in range(len(problem.names)) if k not in held]
        rest = _account(*held_elsewhere(problem, optimum, free), loss, budget)
        point = optimum.point.copy()
        point[free] = rest.optimum.point
        optimum = replace(rest.optimum, descents=[replace(rest.optimum.descents[0], point=point)])
        labels = [name for name in estimates if name not in [problem.names[k] for k in held]]
        estimates.update(zip(labels, rest.estimates.values(), strict=True))
    is_finished = not optimum.descents[0].interrupted
    warning = on_bounds.warning(problem, held) if is_finished else status.OUT_OF_BUDGET
    return _Account(optimum, estimates, None, warning)


def _profiled(
    problem: Problem, optimum: Optimum, uncertainty: Uncertainty
) -> tuple[Optimum, Uncertainty, list[Floats]]:
    profile = ProfileLikelihood(problem, optimum, uncertainty)
    if profile.better is not None:
        with suppress(OutOfBudget):
            moved = restarted(problem, optimum, profile.better)
            optimum, uncertainty = moved, Uncertainty(problem, moved)
            profile = ProfileLikelihood(problem, optimum, uncertainty)
    return optimum, uncertainty, profile.plausible


def _judge(
    problem: Problem, optimum: Optimum, uncertainty: Uncertainty | None, loss: str
) -> tuple[Uncertainty | None, str | None]:
    """The uncertainty, if it is worth showing, and the first warning that applies."""
    best = optimum.descents[0]
    converged = best.converged or (uncertainty is not None and uncertainty.is_at_optimum)
    if uncertainty is None or (best.interrupted and not converged):
        return None, status.OUT_OF_BUDGET
    warning = status.undetermined(problem, optimum, uncertainty)
    if warning or not converged:
        narrowest, widest = _SHOWN_IF_UNDETERMINED
        shown = uncertainty if narrowest < uncertainty.errors.max() < widest else None
        return shown, warning or status.NOT_CONVERGED
    return uncertainty, noise.noise_warning(problem.data, optimum, uncertainty, loss)


def _estimates(
    problem: Problem,
    optimum: Optimum,
    uncertainty: Uncertainty | None,
    plausible: list[Floats],
    loss: str,
) -> dict[str, Estimate]:
    size = len(problem.names)
    covariance = uncertainty.covariance if uncertainty else np.full((size, size), np.nan)
    quantile = uncertainty.quantile if uncertainty else math.nan
    powers = [*np.eye(size), *map(np.array, problem.products.values())]
    axes = [*problem.axes, *[Axis()] * len(problem.products)]
    points = np.array([optimum.point, *plausible])
    names = [*problem.names, *problem.products]
    estimates = {
        name: _estimate(points @ p, float(p @ covariance @ p), quantile, axis)
        for name, p, axis in zip(names, powers, axes, strict=True)
    }
    if loss == losses.NEGATIVE_BINOMIAL and optimum.counts:
        variance = uncertainty.k_variance if uncertainty else math.nan
        shown = variance if variance < _SHOWN_IF_UNDETERMINED[1] ** 2 else math.nan
        label = "k (noise)" if "k" in estimates else "k"
        estimates[label] = _estimate(np.log([optimum.counts.k]), shown, quantile, Axis())
    return estimates


def _estimate(coordinates: Floats, variance: float, quantile: float, axis: Axis) -> Estimate:
    """The interval is symmetric about the first coordinate, and then stretched over the others."""
    centre, error = coordinates[0], math.sqrt(abs(variance))
    ends = np.append(coordinates, [centre - quantile * error, centre + quantile * error])
    values = np.array([axis.value(x) for x in (centre, ends.min(), ends.max())])
    value, lower, upper = axis.within(values).tolist()
    return Estimate(value, axis.slope(centre) * error, lower, upper)


def _refuse_impossible_counts(data: Data, expected: Floats) -> None:
    impossible = (expected == 0) & (data.observed > 0) & (data.when == data.t_start)
    for k in np.flatnonzero(impossible)[:1]:
        raise FitFailed(
            f"{data.places[k]} is {data.observed[k]:g} at t_start, where the model has 0, and "
            "a loss for counts cannot allow that. Use an earlier t_start, or leave the row out."
        )
''',

'sir_xl_bundle.solver.fitting.guesses': '''"""Each fitted value's axis and first guess, from its entry and its bounds."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.fitting.axes import Axis
from sir_xl_bundle.solver.fitting.data import Data
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.bounds import Bounds, bounds_of, checked
from sir_xl_bundle.solver.model.model import Model
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.model.time_parameters import date_parameters, switching_parameters
from sir_xl_bundle.solver.table import Floats

GivenBounds = Mapping[str, tuple[float | None, float | None]]


def fitted_bounds(model: Model, system: System, given: GivenBounds) -> list[Bounds]:
    """Those `given` take the place of those in the model's values."""
    fitted, own = [system.parameters[k] for k in system.varied], {}
    for typed, (minimum, maximum) in given.items():
        if (name := names.find(typed, fitted)) is None:
            raise InvalidInput(f"bounds has {quoted(typed)}, which fit does not list. Remove it.")
        own[name] = checked(name, Bounds(minimum, maximum, "bounds"))
    return [own.get(name) or bounds_of(model, name) for name in fitted]


def axes_and_centres(
    system: System, bounds: list[Bounds], data: Data, is_initial: NDArray[np.bool_], seed: float
) -> tuple[list[Axis], Floats]:
    """The centres are the guess, and the guess with rates that suit the data's span."""
    dates = date_parameters(system, data.t_start)
    times = dates | switching_parameters(system)
    axes, centres = [], []
    for k, given, initial in zip(system.varied, bounds, is_initial, strict=True):
        least, most = _room(system, k, given)
        guess = min(max(system.parameter_values[k], least), most)
        # Zero has no logarithm, so such a guess becomes a seed, or one event in the data's span.
        usual = seed if initial else data.span / 2 if k in times else 1 / data.span
        if least < 0 and k not in dates:
            axis = Axis(0.0, min(max(abs(guess), usual), most - least), least, most)
            other = 0.0
        else:
            origin = min(data.t_start, guess - data.interval) if k in dates else 0.0
            axis = Axis(origin, 0.0, -math.inf if given.minimum is None else least, most)
            guess = min(max(guess if guess > 0 else usual, 1e-200), 1e200, most)
            other = guess if initial or k in times else min(max(10 * usual, least), most)
        axes.append(axis)
        centres.append([axis.coordinate(guess), axis.coordinate(other)])
    return axes, np.array(centres).T


def _room(system: System, position: int, bounds: Bounds) -> tuple[float, float]:
    """The least and the most that an estimate may be. Only a bound can let it be negative."""
    name, guess = system.parameters[position], system.parameter_values[position]
    most = math.inf if bounds.maximum is None else bounds.maximum
    least = (0.0 if most > 0 else -math.inf) if bounds.minimum is None else bounds.minimum
    subject = f"{quoted(name, 24)} in {bounds.place}"
    if name in system.compartments or position in system.unsigned:
        if most <= 0:
            raise InvalidInput(
                f"{subject} has a max of {most:.10g}, but cannot be negative. Raise its max, or "
                "take it out of fit."
            )
        least = max(least, 0.0)
    if guess < 0 and bounds.minimum is None and most > 0:
        raise InvalidInput(
            f"fit lists {subject}, which is negative. To allow that, add a column headed min to "
            "values, and give it a negative min. Or move the minus sign into the rate."
        )
    if least == most:
        raise InvalidInput(
            f"{subject} has {most:.10g} as both min and max, which leaves nothing to estimate. "
            "Move them apart, or take it out of fit."
        )
    return least, most
''',

'sir_xl_bundle.solver.fitting.losses': '''"""Each loss as residuals whose squares add up to it, so that one optimiser serves them all."""

import math
from dataclasses import dataclass

import numpy as np

from sir_xl_bundle.solver.table import Floats

LOSSES = ("least_squares", "poisson", "negative_binomial")
LEAST_SQUARES, POISSON, NEGATIVE_BINOMIAL = LOSSES

# The least that a model may expect, so that a count it cannot explain costs much but not infinity.
LEAST_EXPECTED = 1e-290
_SMALLEST_K = 1e-3
# With k this many times the largest count, the extra variance is a thousandth of Poisson's.
_AS_GOOD_AS_POISSON = 1e3
_K_GRID = 16


def differences(expected: Floats, observed: Floats) -> Floats:
    return expected - observed


def ratios(expected: Floats, observed: Floats) -> Floats:
    """Differences of logarithms, softened near zero.

    A curve whose peak misses the data's gives plain differences no slope to follow. Ratios keep
    one, which is why the search starts on them.
    """
    sizes = np.abs(observed)
    small = max(sizes[sizes > 0].min(), 1e-9 * sizes.max(), -observed.min())
    gaps: Floats = np.arcsinh(expected / small) - np.arcsinh(observed / small)
    return gaps


@dataclass(frozen=True)
class Counts:
    """Counts with variance mu + mu^2 / k: negative binomial, or Poisson when k is infinite."""

    k: float = math.inf

    def variances(self, expected: Floats) -> Floats:
        return expected + expected**2 / self.k

    def deviances(self, expected: Floats, observed: Floats) -> Floats:
        """Their squares sum to twice the negative log-likelihood, less a constant."""
        expected = np.maximum(expected, LEAST_EXPECTED)
        half = _divergence(expected, observed)
        if self.k < math.inf:
            half = np.maximum(half - _divergence(expected + self.k, observed + self.k), 0.0)
        signed: Floats = np.sign(expected - observed) * np.sqrt(2 * half)
        return signed

    def loss(self, expected: Floats, observed: Floats) -> float:
        """The negative log-likelihood, with its constant."""
        from scipy.special import betaln, gammaln, xlog1py, xlogy

        y, k = observed, self.k
        if k < math.inf:
            at_best = betaln(y + 1, k) + np.log(y + k) + xlog1py(k, y / k) - xlogy(y, y / (y + k))
        else:
            at_best = y - xlogy(y, y) + gammaln(y + 1)
        return float(at_best.sum() + (self.deviances(expected, observed) ** 2).sum() / 2)


def likeliest_counts(expected: Floats, observed: Floats) -> Counts:
    """The k that suits the counts best, for these expected values."""
    from scipy.optimize import minimize_scalar

    def loss(logarithm: float) -> float:
        return Counts(math.exp(logarithm)).loss(expected, observed)

    largest = _AS_GOOD_AS_POISSON * max(observed.max(), 1.0)
    grid = np.linspace(math.log(_SMALLEST_K), math.log(largest), _K_GRID)
    best = int(np.argmin([loss(x) for x in grid]))
    if best == _K_GRID - 1:
        return Counts()
    found = minimize_scalar(
        loss, bounds=grid[[max(best - 1, 0), best + 1]], options={"xatol": 1e-5}
    )
    return Counts(math.exp(found.x) if found.fun < Counts().loss(expected, observed) else math.inf)


def _divergence(expected: Floats, observed: Floats) -> Floats:
    """mu - y - y ln(mu / y), with its digits kept when mu is near y."""
    counts = np.where(observed > 0, observed, 1.0)
    excess = (expected - counts) / counts
    near = np.log1p(np.maximum(excess, -0.5))
    log_ratio = np.where(excess > -0.5, near, np.log(expected / counts))
    return np.where(observed > 0, counts * np.maximum(excess - log_ratio, 0.0), expected)
''',

'sir_xl_bundle.solver.fitting.model': '''"""Fits any model's parameters and initial values, from guesses that may be poor."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.errors import FitFailed, InvalidInput
from sir_xl_bundle.solver.expression.ast import positions_in
from sir_xl_bundle.solver.fitting import losses, observable, switches, trial
from sir_xl_bundle.solver.fitting.data import Data, Series
from sir_xl_bundle.solver.fitting.engine import Fit, run_fit
from sir_xl_bundle.solver.fitting.guesses import GivenBounds, axes_and_centres, fitted_bounds
from sir_xl_bundle.solver.fitting.problem import Problem
from sir_xl_bundle.solver.fitting.starts import starts
from sir_xl_bundle.solver.limits import MAX_FITTED
from sir_xl_bundle.solver.model.inputs import Change
from sir_xl_bundle.solver.model.model import Model
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.model.time_parameters import switching_parameters
from sir_xl_bundle.solver.ode.course import checked_course
from sir_xl_bundle.solver.ode.lsoda import PreciseSolver
from sir_xl_bundle.solver.ode.monitored import seed_of
from sir_xl_bundle.solver.table import Floats
from sir_xl_bundle.solver.times import Timesteps

# How many times larger or smaller than its guess an estimate may be.
_WIDEST = 1e9
# An N further than this from the sum of the compartments is another population.
_STALE = 0.01


def fit_model(
    model: Model,
    series: Sequence[Series],
    fit: Sequence[str],
    t_start: float | None = None,
    loss: str = losses.LEAST_SQUARES,
    changes: Sequence[Change] = (),
    curve: Timesteps | None = None,
    bounds: GivenBounds | None = None,
) -> Fit:
    """Estimates the values named in `fit`, starting from the model's.

    `curve` asks for the fitted curve too: a number of rows, or the times. `bounds` gives a name its
    (min, max), either of which may be None. With a negative min, an estimate may be negative.
    """
    return fit_with_products(model, series, fit, t_start, loss, changes, curve, {}, bounds)


def fit_with_products(
    model: Model,
    series: Sequence[Series],
    fit: Sequence[str],
    t_start: float | None,
    loss: str,
    changes: Sequence[Change],
    curve: Timesteps | None,
    products: Mapping[str, Sequence[float]],
    bounds: GivenBounds | None = None,
) -> Fit:
    loss = checks.choice("loss", loss, losses.LOSSES)
    if not 1 <= len(fit) <= MAX_FITTED:
        raise InvalidInput(
            f'fit lists {len(fit):,} names. List from 1 to {MAX_FITTED}, such as "beta, gamma".'
        )
    labels = [one.observes for one in series]
    system = model.read_with(changes, labels, [(name, "fit") for name in fit])
    positions, count = list(system.varied), len(system.compartments)
    observables = [
        observable.of_formula(*pair, system) for pair in zip(labels, system.observed, strict=True)
    ]
    data = Data(series, observables, t_start, len(positions))
    course = checked_course(system, data.t_start, float(data.times[-1]))
    is_initial = np.isin(positions, list(positions_in(system.initial, "parameter")))
    is_closed = all(flow.source is not None for flow in system.transfers) and not (
        is_initial.any() or any(event.target.kind == "state" for event in system.events)
    )
    population = course.state[:count].sum()
    data.refuse_impossible(loss != losses.LEAST_SQUARES, population, count * is_closed)
    limits = fitted_bounds(model, system, bounds or {})
    axes, centres = axes_and_centres(system, limits, data, is_initial, seed_of(course.state))
    reach = np.array([_WIDEST if axis.unit else math.log(_WIDEST) for axis in axes])
    switching = switching_parameters(system)
    gaps = {
        j: switches.between_observations(data, axes[j].value(centres[0, j]), axes[j])
        for j, k in enumerate(positions)
        if k in switching
    }

    def pose() -> Problem:
        solver = trial.Trial(system, positions)
        return Problem(
            [system.parameters[k] for k in positions],
            data,
            solver.solve,
            centres[0] - reach,
            centres[0] + reach,
            solver.budget,
            axes=axes,
            switches={j: found for j, found in gaps.items() if found.size},
            products=products,
            objection=partial(_stale_population, system, data.t_start),
            steady=not (system.events or "time" in system.uses),
            solve_roughly=partial(solver.solve, tolerance=trial.ROUGH_TOLERANCE),
        )

    is_plain = np.array([not (axis.origin or axis.unit) for axis in axes])
    is_rate = ~is_initial & ~np.isin(positions, list(switching)) & is_plain
    inputs = model.source, series, fit, t_start, changes, products, bounds
    try:
        return run_fit(
            inputs, pose, partial(starts, centres=centres, is_parameter=is_rate), loss, curve
        )
    except FitFailed:
        PreciseSolver(system).solve(course, data.times[-1:])  # it may say why
        raise


def _stale_population(model: System, t_start: float, fitted: Floats) -> str | None:
    """An N in values does not follow a fitted S, nor S a fitted N."""
    if "N" not in model.parameters or "N" in model.columns:
        return None
    n, values = model.parameters.index("N"), np.array(model.parameter_values)

    def total() -> float:
        return sum(model.start(t_start, values.tolist()).columns[: len(model.compartments)])

    was_the_sum = abs(total() - values[n]) <= _STALE * values[n]
    values[list(model.varied)] = fitted
    if (was_the_sum or n in model.varied) and abs(total() - values[n]) > _STALE * values[n]:
        return (
            f"warning: N is {values[n]:.6g}, but the compartments now add up to {total():.6g}. "
            "Give S the formula N - I in values and fit N, or delete N from values and fit S."
        )
    return None
''',

'sir_xl_bundle.solver.fitting.noise': '''"""Whether the data's noise is the kind that the loss assumes. If not, the intervals are too narrow.

Each test fires on a few sound data sets in a hundred. The benchmark of the intervals measures what
they let through.
"""

import math

import numpy as np

from sir_xl_bundle.solver.fitting import advice, losses
from sir_xl_bundle.solver.fitting.data import Data, Track
from sir_xl_bundle.solver.fitting.losses import Counts
from sir_xl_bundle.solver.fitting.optimum import Optimum
from sir_xl_bundle.solver.fitting.status import has_passed
from sir_xl_bundle.solver.fitting.uncertainty import Uncertainty
from sir_xl_bundle.solver.table import Floats

# Twice the gain in log-likelihood at which another kind of noise is believed.
_MORE_SPREAD = 2.7
_GROWING = 10.0
_SHRINKING = 5.0
# Growing noise matters once it makes a standard error this much too small.
_TOO_SMALL = 1.1
# Standard deviations by which neighbouring residuals agree: in a total, and in anything else.
_TOGETHER_IN_TOTALS, _TOGETHER = 2.2, 3.6
# The share of a running total's steps that may be corrections.
_CORRECTIONS = 0.06
# Counts that turn back in more of their steps than this are no running total.
_TURNS_OFTEN = 0.2
# The noise at a count of zero, as a share of that at the largest count, in the variances tried.
_FLOORS = np.geomspace(1e-3, 1, 13)[:, None]


def noise_warning(data: Data, optimum: Optimum, uncertainty: Uncertainty, loss: str) -> str | None:
    expected, counts = optimum.expected, optimum.counts
    if _is_round_off(data.observed, expected):
        return None
    for track in data.tracks:
        if warning := _errors_run_together(track, data, expected, uncertainty):
            return warning
    if counts is None:
        return _uneven_noise(data, expected, uncertainty)
    if loss == losses.POISSON and (warning := _more_spread(data, optimum, uncertainty)):
        return warning
    if _shrinking(expected, uncertainty) > _SHRINKING:
        remedy = (
            'Set loss to "least_squares".'
            if _is_even(data, optimum, uncertainty)
            else f"No other loss suits them. {advice.for_misfit(data, expected, has_passed(data))}"
        )
        return (
            "warning: the small counts are noisier than counts of events can be, so the intervals "
            f"are too narrow. {remedy}"
        )
    return None


def _more_spread(data: Data, optimum: Optimum, uncertainty: Uncertainty) -> str | None:
    """For a fit that was asked to take the counts as Poisson."""
    expected, observed = optimum.expected, data.observed
    wider = losses.likeliest_counts(expected, observed)
    if 2 * (Counts().loss(expected, observed) - wider.loss(expected, observed)) < _MORE_SPREAD:
        return None
    large = expected >= min(1.0, expected.max())
    times = float(np.mean(uncertainty.gaps[large] ** 2 / (1 - uncertainty.leverage[large])))
    figure = f"{times:,.{int(times < 10)}f}"
    how_much = f"{figure} times as spread as" if 1.1 < times < 1e6 else "more spread than"
    return (
        f"warning: the counts are {how_much} Poisson allows, so the intervals are too narrow. "
        'Set loss to "negative_binomial".'
    )


def _is_round_off(observed: Floats, expected: Floats) -> bool:
    """Figures from a model, as an exercise has them, rounded to whole people or to a few digits."""
    gaps, largest = np.abs(observed - expected), np.abs(observed).max()
    rounded = largest >= 50 and (observed % 1 == 0).all() and gaps.max() < 1
    for digits in (2, 3) if largest >= 1000 or (observed % 1).any() else ():
        units = 10 ** (np.floor(np.log10(np.abs(observed) + 1e-300)) + 1 - digits)
        is_short = np.allclose(observed / units, np.round(observed / units), rtol=1e-9)
        rounded |= is_short and (gaps <= units + 0.1 * units.max()).all()
    return bool(
        rounded or gaps.max() < 2e-4 * np.ptp(observed) * min(1.0, 100 / math.sqrt(largest))
    )


def _errors_run_together(
    track: Track, data: Data, expected: Floats, uncertainty: Uncertainty
) -> str | None:
    agreement = _agreement(uncertainty.gaps[track.part], uncertainty.jacobian[track.part])
    what, curve = track.observable, expected[track.part]
    label, direction = what.label[:20], np.sign(curve[-1] - curve[0])
    turns = (direction * np.diff(data.observed[track.part]) < 0).sum() / len(curve)
    # Errors of their own would make a total turn back here and there.
    seldom_turns, agrees = turns <= _CORRECTIONS, agreement > _TOGETHER_IN_TOTALS
    step = f'take differences with SIR_COUNTS (kind "total"), and fit "{what.gain_label[:40]}"'
    if what.breeds:  # the model does not say what it counts, and rising does not make a total
        if what.adds_up and direction > 0 and seldom_turns and (agrees or has_passed(data)):
            return (
                f"warning: the errors in {label} may run together, making the intervals too "
                f"narrow. If it is a running total, {step}. If not, use SIR_GROWTH."
            )
    elif what.adds_up and (seldom_turns or (agrees and turns <= _TURNS_OFTEN)):
        if direction <= 0:
            step = 'subtract each count from the one before, and fit "new Cases"'
        return (
            f"warning: {label} is a cumulative total, so each error carries into the next and "
            f"the intervals are too narrow. Instead, {step}."
        )
    if agreement > _TOGETHER or (agrees and what.adds_up):
        return (
            f"warning: the errors in {label} run together, as smoothing or a wrong model makes "
            "them, so the intervals are too narrow. "
            + advice.for_misfit(data, expected, has_passed(data))
        )
    return None


def _agreement(gaps: Floats, jacobian: Floats) -> float:
    """The Durbin-Watson statistic in standard deviations, allowing for what the fit takes out."""
    count = len(gaps)
    if count < jacobian.shape[1] + 4 or not gaps.any() or not np.isfinite(jacobian).all():
        return 0.0
    basis = np.linalg.qr(jacobian)[0]
    freedom, turns = count - basis.shape[1], np.diff(basis, axis=0)
    usual = (2 * (count - 1) - (turns**2).sum()) / freedom
    found = (np.diff(gaps) ** 2).sum() / (gaps**2).sum()
    # A few large residuals make the statistic vary as if there were no others.
    effective = min(freedom, 3 * (gaps**2).sum() ** 2 / (gaps**4).sum())
    return float((usual - found) / 2 * math.sqrt(effective + 2))


def _uneven_noise(data: Data, expected: Floats, uncertainty: Uncertainty) -> str | None:
    evidence, variances = _growing(expected, _squares(uncertainty))
    widths = np.sqrt(variances @ uncertainty.influence**2) / uncertainty.errors
    if evidence > _GROWING and widths.max() > _TOO_SMALL:
        remedy = "Set" if data.observed.min() >= 0 else "Blank the negative counts, and set"
        return (
            f"warning: the noise grows with the count, so the intervals are too narrow. {remedy} "
            'loss to "negative_binomial".'
        )
    return None


def _is_even(data: Data, optimum: Optimum, uncertainty: Uncertainty) -> bool:
    """Whether least squares would find its noise even, and so not send the user back.

    Its residuals are those after one Gauss-Newton step from this optimum.
    """
    gaps, expected = data.observed - optimum.expected, optimum.expected
    if optimum.counts is None or not np.isfinite(uncertainty.jacobian).all():
        return False
    noise = np.sqrt(optimum.counts.variances(np.maximum(expected, 1e-6 * expected.max())))
    basis = np.linalg.qr(uncertainty.jacobian * noise[:, None])[0]
    gaps -= basis @ (basis.T @ gaps)
    squares = gaps**2 / np.maximum(1 - (basis**2).sum(axis=1), 0.01)
    return _growing(data.observed - gaps, squares)[0] < 0.9 * _GROWING  # leaves a margin


def _growing(expected: Floats, squares: Floats) -> tuple[float, Floats]:
    sizes = np.abs(expected) / np.abs(expected).max()
    return _best_shape(np.vstack([_FLOORS + sizes, _FLOORS + sizes**2]), squares)


def _squares(uncertainty: Uncertainty) -> Floats:
    squares: Floats = uncertainty.gaps**2 / (1 - uncertainty.leverage)
    return squares


def _shrinking(expected: Floats, uncertainty: Uncertainty) -> float:
    """The evidence that counts are noisier than the loss allows where they are small."""
    seen = expected > 0.3
    if seen.sum() < 4:
        return 0.0
    sizes = np.maximum(expected, 0.3) / expected.max()
    shapes = np.vstack([1 + _FLOORS / sizes, 1 + _FLOORS**2 / sizes**2])
    evidence, variances = _best_shape(shapes, _squares(uncertainty), seen)
    return evidence if variances[seen].max() > 2 else 0.0


def _best_shape(
    shapes: Floats, squares: Floats, among: np.ndarray | slice = slice(None)
) -> tuple[float, Floats]:
    """Of these shapes for the variance, the likeliest; and the evidence for it over an even one."""
    squares = squares[among]
    scales = (squares / shapes[:, among]).mean(axis=1)
    misfits = len(squares) * np.log(scales) + np.log(shapes[:, among]).sum(axis=1)
    best = int(misfits.argmin())
    return float(len(squares) * np.log(squares.mean()) - misfits[best]), scales[best] * shapes[best]
''',

'sir_xl_bundle.solver.fitting.observable': '''"""What a series counts, read off a model's curves."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.expression.ast import STATES, ZERO, Node, kinds, positions_in, state, walk
from sir_xl_bundle.solver.fitting.roles import Roles, roles_in
from sir_xl_bundle.solver.model.parse import observed
from sir_xl_bundle.solver.model.parse.observed import GAIN
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import arrays
from sir_xl_bundle.solver.ode.arrays import Indices
from sir_xl_bundle.solver.table import Floats


class Run(NamedTuple):
    """A model's rows at `times`. parameters() gives a row of values for each parameter."""

    times: Floats
    rows: Floats
    parameters: Callable[[], Floats] = lambda: np.empty(0)


class Observable(NamedTuple):
    """read(run, at, since) gives its value at the rows `at`, with gains since the rows `since`.

    A total is a counter's, and is open if nobody gave its start. What `adds_up` only rises or only
    falls, as totals do, and S and R in a closed outbreak. `net_of` names a compartment whose gain
    is counted although people also leave it. What `breeds` comes from outside the model at a
    rate set by its own size, as X does in dX/dt = r*X, and may stand for any kind of count.
    """

    label: str
    read: Callable[[Run, Indices, Indices], Floats]
    is_gain: bool = False
    column: int | None = None
    open_total: bool = False
    is_total: bool = False
    adds_up: bool = False
    net_of: str = ""
    breeds: bool = False
    roles: Roles = Roles()

    @property
    def gain_label(self) -> str:
        """The header for this count's gains."""
        return f"new {self.label}" if self.label.isidentifier() else f"new ({self.label})"


def of_column(
    label: str, column: int, is_gain: bool, is_counter: bool, one_way: bool
) -> Observable:
    def read(run: Run, at: Indices, since: Indices) -> Floats:
        level: Floats = run.rows[at, column]
        return level - run.rows[since, column] if is_gain else level

    is_total = is_counter and not is_gain
    return Observable(label, read, is_gain, column, is_total, is_total, one_way and not is_gain)


def of_formula(label: str, node: Node, model: System) -> Observable:
    count = len(model.compartments)
    if not kinds(node) & STATES:
        raise observed.unknown(label, list(model.columns))
    gains = list(dict.fromkeys(part.parts[0] for part in walk(node) if part.kind == GAIN))
    if any(GAIN in kinds(gain) or not kinds(gain) & STATES for gain in gains):
        raise InvalidInput(
            f'the data\\'s {quoted(label)} has "new" out of place. Write it like p*new Cases.'
        )
    columns = positions_in([node], "state")
    is_total = not gains and "total" not in kinds(node) and min(columns) >= count
    left = {state(flow.source) for flow in model.transfers if flow.source is not None}
    net = [model.columns[int(gain.value)] for gain in gains if gain in left]
    # A flow between two of the columns counted, as from I to R in I+R, moves neither way.
    moves = {np.sign(sum(s for k, s in flow.effects if k in columns)) for flow in model.transfers}
    one_way = not gains and len(moves - {0}) == 1
    plain = gains[0] if node.kind == GAIN else node
    if plain.kind == "state":
        found = of_column(label, int(plain.value), bool(gains), is_total, one_way)
    else:
        read = _reader(node, gains, model)
        found = Observable(label, read, bool(gains), is_total=is_total, adds_up=one_way)
    open_total = is_total and all(model.initial[k] == ZERO for k in columns)
    feeding = [flow for flow in model.transfers if any(k in columns for k, _ in flow.effects)]
    breeds = all(
        None in (flow.source, flow.target) and positions_in([flow.rate], "state") <= columns
        for flow in feeding
    )
    return found._replace(
        open_total=open_total,
        net_of=net[0] if net else "",
        breeds=breeds and not is_total,
        roles=roles_in(model, node),
    )


def _reader(node: Node, gains: list[Node], model: System) -> Callable[..., Floats]:
    def with_gains_as_columns(part: Node) -> Node:
        if part.kind == GAIN:
            return state(len(model.columns) + gains.index(part.parts[0]))
        return part._replace(parts=tuple(map(with_gains_as_columns, part.parts)))

    count = len(model.compartments)
    levels = arrays.formulas(gains, count)
    whole = arrays.formulas([with_gains_as_columns(node)], count)

    def read(run: Run, at: Indices, since: Indices) -> Floats:
        parameters, ones = run.parameters(), np.ones(len(run.times))
        gained: list[Any] = [level * ones for level in levels(run.times, parameters, run.rows.T)]
        columns = [*run.rows[at].T, *(level[at] - level[since] for level in gained)]
        values: Floats = whole(run.times[at], parameters[:, at], columns)[0] * ones[at]
        return values

    return read
''',

'sir_xl_bundle.solver.fitting.on_bounds': '''"""Estimates that a user's min or max has stopped."""

import math
from collections.abc import Iterator
from contextlib import suppress

from sir_xl_bundle.solver import dates
from sir_xl_bundle.solver.fitting.optimum import Optimum
from sir_xl_bundle.solver.fitting.problem import OutOfBudget, Problem
from sir_xl_bundle.solver.table import Floats

# The search stays just inside a bound: by less than this in a coordinate, and this share in cost.
_NEAR, _NO_WORSE = 1e-3, 1e-6


def stopped(problem: Problem, optimum: Optimum) -> dict[int, float]:
    """The position of each such estimate, with its bound."""
    found = {}
    with suppress(OutOfBudget):
        for k, bound, point in _bounds_nearby(problem, optimum.point):
            if problem.cost(point, optimum.residuals) <= optimum.descents[0].cost * (1 + _NO_WORSE):
                found[k] = bound
    return found


def _bounds_nearby(problem: Problem, point: Floats) -> Iterator[tuple[int, float, Floats]]:
    for k, axis in enumerate(problem.axes):
        for bound in filter(math.isfinite, (axis.minimum, axis.maximum)):
            moved = point.copy()
            moved[k] = axis.coordinate(bound)
            # A logarithm never reaches a min of 0, so there the guess sets the scale.
            is_at_zero = moved[k] == -math.inf and point[k] < problem.centre[k] + math.log(_NEAR)
            if is_at_zero or abs(moved[k] - point[k]) < _NEAR:
                yield k, bound, moved


def warning(problem: Problem, held: dict[int, float]) -> str:
    k, bound = next(iter(held.items()))
    name, side = problem.names[k][:20], "min" if bound == problem.axes[k].minimum else "max"
    shown = dates.shown_time(bound) if problem.axes[k].origin else f"{bound:.6g}"
    also = ", ".join(problem.names[j] for j in held if j != k)[:24]
    remedy = f"set {name} to that and take it out of fit"
    if bound or problem.axes[k].unit:
        remedy = f"{'lower' if side == 'min' else 'raise'} its {side}, or {remedy}"
    return (
        f"warning: {name} ended on its {side}, {shown}{f' ({also} on a bound too)' * bool(also)}, "
        "so the bound set it, not the data. Other intervals take it as exact. "
        f"{remedy[0].upper()}{remedy[1:]}."
    )
''',

'sir_xl_bundle.solver.fitting.optimum': '''"""Finds the best fit under one loss."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sir_xl_bundle.solver.errors import FitFailed
from sir_xl_bundle.solver.fitting import losses
from sir_xl_bundle.solver.fitting.data import Data
from sir_xl_bundle.solver.fitting.losses import Counts
from sir_xl_bundle.solver.fitting.observable import Run
from sir_xl_bundle.solver.fitting.problem import OutOfBudget, Problem, Residuals
from sir_xl_bundle.solver.fitting.search import Descent, descend, distinct, search
from sir_xl_bundle.solver.fitting.switches import across_switches
from sir_xl_bundle.solver.table import Floats

# Shares of the budget that are held back: while starts are tried, and while the best is refined.
_AFTER_STARTS, _AFTER_SWITCHES = 0.5, 0.15
# k and the curve hardly move each other, so fitting them in turn settles in a few rounds.
_MOST_ROUNDS = 25
_SETTLED_K = 1e-4


@dataclass
class Optimum:
    """`descents` are the distinct ones, best first. `counts` is None under least squares."""

    descents: list[Descent]
    counts: Counts | None
    run: Run
    expected: Floats

    @property
    def point(self) -> Floats:
        return self.descents[0].point

    @property
    def residuals(self) -> Residuals:
        return self.counts.deviances if self.counts else losses.differences

    def loss(self, data: Data) -> float:
        """The sum of squares, or the negative log-likelihood."""
        best = self.descents[0]
        return self.counts.loss(self.expected, data.observed) if self.counts else best.cost


def find_optimum(problem: Problem, starts: Iterable[Floats], loss: str) -> Optimum:
    whole = problem.budget.left
    counts = None if loss == losses.LEAST_SQUARES else Counts()
    problem.reserve = whole * (_AFTER_STARTS if problem.switches else 2 * _AFTER_SWITCHES)
    residuals = counts.deviances if counts else losses.differences
    optimum = _at(problem, search(problem, starts, residuals), counts)
    problem.reserve = whole * _AFTER_SWITCHES
    if loss == losses.NEGATIVE_BINOMIAL:
        optimum = _with_k(problem, optimum)
    if problem.switches:
        descents = across_switches(problem, optimum.descents, optimum.residuals)
        optimum = _at(problem, descents, optimum.counts)
    problem.reserve = 0.0
    if loss == losses.NEGATIVE_BINOMIAL:
        return _with_k(problem, optimum)
    if not optimum.descents[0].converged:
        with suppress(OutOfBudget):
            descend(problem, optimum.descents[0], residuals)
        return _at(problem, optimum.descents, counts)
    return optimum


def restarted(problem: Problem, optimum: Optimum, start: Floats) -> Optimum:
    """A negative binomial optimum, given a point that fits better."""
    descents = distinct([*optimum.descents, *search(problem, [start], optimum.residuals)])
    return _with_k(problem, _at(problem, descents, optimum.counts))


def held_elsewhere(problem: Problem, optimum: Optimum, free: list[int]) -> tuple[Problem, Optimum]:
    """The same fit in the `free` values alone, with the others as given."""
    best = replace(optimum.descents[0], point=optimum.point[free])
    rest = problem.restricted(free, optimum.point, np.eye(len(problem.names))[free])
    return rest, replace(optimum, descents=[best])


def _at(problem: Problem, descents: list[Descent], counts: Counts | None) -> Optimum:
    run = problem.solve(problem.values(descents[0].point), problem.data.times) if descents else None
    if run is None:
        raise FitFailed(
            "the model could not be solved at any starting point within the work budget. "
            "Check the values, and that they use the data's time unit."
        )
    return Optimum(descents, counts, run, problem.data.expected(run))


def _with_k(problem: Problem, optimum: Optimum) -> Optimum:
    def is_settled(counts: Counts, within: float) -> bool:
        before = optimum.counts.k if optimum.counts else math.inf
        return counts.k == before or abs(np.log(counts.k) - np.log(before)) < within

    for _ in range(_MOST_ROUNDS):
        counts = losses.likeliest_counts(optimum.expected, problem.data.observed)
        if is_settled(counts, _SETTLED_K):
            return optimum
        descents = search(problem, [one.point for one in optimum.descents], counts.deviances)
        if not descents:
            break
        optimum = _at(problem, descents, counts)
    optimum.descents[0].converged = False
    return optimum
''',

'sir_xl_bundle.solver.fitting.problem': '''"""What is to be fitted, to what, and with how much work."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sir_xl_bundle.solver.fitting.axes import Axis
from sir_xl_bundle.solver.fitting.data import Data
from sir_xl_bundle.solver.fitting.observable import Run
from sir_xl_bundle.solver.ode.scipy_methods import Budget
from sir_xl_bundle.solver.table import Floats

Residuals = Callable[[Floats, Floats], Floats]


class OutOfBudget(Exception):
    """The fit has done all the work that it may."""


@dataclass
class Problem:
    """solve(values, times) gives a run, or None, and spends the budget down to `reserve`.

    A point has a coordinate on each of `axes`, by default the logarithms of the values. `lower` and
    `upper` keep the search from running off. `switches` gives, for each value that is a switching
    time, a coordinate in each gap between observations. `products` names further results as powers
    of the fitted values: beta / gamma is (1, -1). objection(values) may give a warning that only
    the model's owner can. In a `steady` model no rate changes with time.
    """

    names: Sequence[str]
    data: Data
    solve: Callable[[Floats, Floats], Run | None]
    lower: Floats
    upper: Floats
    budget: Budget
    reserve: float = 0.0
    axes: Sequence[Axis] = ()
    switches: Mapping[int, Floats] = field(default_factory=dict)
    products: Mapping[str, Sequence[float]] = field(default_factory=dict)
    objection: Callable[[Floats], str | None] = lambda _: None
    steady: bool = True
    solve_roughly: Callable[[Floats, Floats], Run | None] | None = None

    def __post_init__(self) -> None:
        self.axes = self.axes or [Axis()] * len(self.names)

    def values(self, point: Floats) -> Floats:
        return np.array([axis.value(x) for axis, x in zip(self.axes, point, strict=True)])

    def point(self, values: Iterable[float]) -> Floats:
        return np.array([axis.coordinate(x) for axis, x in zip(self.axes, values, strict=True)])

    @property
    def centre(self) -> Floats:
        """The guess, about which the search may range."""
        return (self.lower + self.upper) / 2

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        """`lower` and `upper`, drawn in to the user's bounds."""
        return (
            np.maximum(self.lower, self.point(axis.minimum for axis in self.axes)),
            np.minimum(self.upper, self.point(axis.maximum for axis in self.axes)),
        )

    @property
    def is_bounded(self) -> bool:
        lower, upper = self.limits
        return bool((lower > self.lower).any() or (upper < self.upper).any())

    def restricted(self, free: list[int], through: Floats, directions: Floats) -> "Problem":
        """The problem in the `free` values alone. Each moves the point along its direction."""

        def whole(values: Floats) -> Floats:
            return self.values(through + (part.point(values) - through[free]) @ directions)

        part = replace(
            self,
            names=[self.names[k] for k in free],
            solve=lambda values, times: self.solve(whole(values), times),
            lower=self.lower[free],
            upper=self.upper[free],
            axes=[self.axes[k] for k in free],
            switches={j: self.switches[k] for j, k in enumerate(free) if k in self.switches},
            products={},
            objection=lambda values: self.objection(whole(values)),
            solve_roughly=None,
        )
        return part

    def expected(self, point: Floats, roughly: bool = False) -> Floats:
        """NaN where the model cannot be solved."""
        if self.budget.left <= self.reserve:
            raise OutOfBudget
        solve = (self.solve_roughly if roughly else None) or self.solve
        run = solve(self.values(point), self.data.times)
        return self.data.observed * np.nan if run is None else self.data.expected(run)

    def cost(self, point: Floats, residuals: Residuals) -> float:
        total = float((residuals(self.expected(point), self.data.observed) ** 2).sum())
        return total if math.isfinite(total) else math.inf


Starts = Callable[[Problem], Iterable[Floats]]
''',

'sir_xl_bundle.solver.fitting.profile_intervals': '''"""Intervals from the profile likelihood, for the estimates that stand beside a loose one.

A loose estimate spoils the curvature at the optimum as a guide to the rest. So each of those is
moved by steps, with all the others fitted again, until the loss has risen by the squared quantile.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from sir_xl_bundle.solver.fitting.optimum import Optimum
from sir_xl_bundle.solver.fitting.problem import OutOfBudget, Problem
from sir_xl_bundle.solver.fitting.search import Descent, descend
from sir_xl_bundle.solver.fitting.uncertainty import Uncertainty
from sir_xl_bundle.solver.table import Floats

# A relative standard error above this is 95% limits of a factor of 5 either way.
_LOOSE = 0.82
# With one above this, a value has run off to where it no longer matters.
_ADRIFT = 10.0
_FARTHEST = math.log(5)
_MOST_STEPS, _LONGEST_FIRST_STEP, _MOST_GROWTH = 12, 0.2, 2.5
# How near the edge, as a share of the quantile, a step must come; and the refits' tolerance.
_CLOSE, _ROUGH = 0.03, 1e-4


def loose(uncertainty: Uncertainty) -> NDArray[np.bool_]:
    is_loose: NDArray[np.bool_] = ~(uncertainty.caution < _LOOSE)
    return is_loose


def profile_intervals(
    problem: Problem, optimum: Optimum, uncertainty: Uncertainty
) -> dict[str, tuple[float, float]]:
    """The ends, as coordinates, for each name that the data and the budget let it find."""
    size, found = len(problem.names), {}
    is_loose = loose(uncertainty)
    wanted = {name: np.eye(size)[k] for k, name in enumerate(problem.names) if not is_loose[k]}
    wanted |= {name: np.array(powers, dtype=float) for name, powers in problem.products.items()}
    with suppress(OutOfBudget):
        for name, powers in wanted.items():
            profile = _Profile(problem, optimum, uncertainty, powers)
            if (lower := profile.end(-1)) is not None and (upper := profile.end(1)) is not None:
                found[name] = lower, upper
    return found


class _Profile:
    """The profile of powers . point, which is held by tying one value, the pivot, to the rest."""

    def __init__(
        self, problem: Problem, optimum: Optimum, uncertainty: Uncertainty, powers: Floats
    ) -> None:
        self.problem, self.optimum, self.powers = problem, optimum, powers
        self.edge = uncertainty.quantile**2 * uncertainty.variance
        self.pivot = int(np.abs(powers).argmax())
        self.free = [k for k in range(len(powers)) if k != self.pivot]
        self.directions = np.eye(len(powers))[self.free]
        self.directions[:, self.pivot] = -powers[self.free] / powers[self.pivot]
        self.adrift = ~(uncertainty.caution[self.free] < _ADRIFT)
        error = math.sqrt(abs(powers @ uncertainty.covariance @ powers))
        self.first_step = float(np.fmin(uncertainty.quantile * error, _LONGEST_FIRST_STEP))

    def end(self, side: int) -> float | None:
        """The farthest from the optimum, or from any rival that fits about as well."""
        ends = [self._walk(point, height, side) for point, height in self._rivals()]
        found = [side * end for end in ends if end is not None]
        return side * max(found) if ends and len(found) == len(ends) else None

    def _rivals(self) -> Iterator[tuple[Floats, float]]:
        seen: list[float] = []
        for descent in self.optimum.descents:
            height, at = self._height(descent.cost), float(self.powers @ descent.point)
            if height < 1 and all(abs(at - other) > self.first_step / 10 for other in seen):
                seen.append(at)
                yield descent.point, height

    def _height(self, cost: float) -> float:
        """0 at the optimum and 1 at the interval's end, and nearly straight between them."""
        return math.sqrt(max(cost - self.optimum.descents[0].cost, 0.0) / max(self.edge, 1e-300))

    def _walk(self, point: Floats, height: float, side: int) -> float | None:
        start, axis = float(self.powers @ point), self.problem.axes[self.pivot]
        farthest, room = _FARTHEST / axis.relative(point[self.pivot]), math.inf
        if np.count_nonzero(self.powers) == 1:
            room = abs(axis.coordinate(axis.maximum if side > 0 else axis.minimum) - start)
        inside, outside, distance = (0.0, height), None, self.first_step
        for _ in range(_MOST_STEPS):
            distance = min(distance, room, farthest)
            reached, height = self._refitted(point, start + side * distance)
            if abs(height - 1) < _CLOSE:
                return start + side * distance / height
            if height >= 1:
                outside = distance, min(height, 2 * _MOST_GROWTH)
            elif distance in (room, farthest):
                return start + side * room if distance == room else None
            else:
                point, inside = reached, (distance, height)
            if outside:
                share = (1 - inside[1]) / (outside[1] - inside[1])
                distance = inside[0] + (outside[0] - inside[0]) * min(max(share, 0.2), 0.8)
            else:
                distance /= max(height, 1 / _MOST_GROWTH)
        return start + side * outside[0] if outside else None

    def _refitted(self, point: Floats, target: float) -> tuple[Floats, float]:
        moved = point.copy()
        moved[self.pivot] += (target - self.powers @ point) / self.powers[self.pivot]
        descent = Descent(moved[self.free])
        rest = self.problem.restricted(self.free, moved, self.directions)
        descend(rest, descent, self.optimum.residuals, tolerance=_ROUGH)
        if self.adrift.any() and self._height(descent.cost) > 1 - _CLOSE:
            # No slope leads back from there, so such values start again from their guesses.
            again = Descent(np.where(self.adrift, rest.centre, descent.point))
            descend(rest, again, self.optimum.residuals, tolerance=_ROUGH)
            descent = min(descent, again, key=lambda one: one.cost)
        reached = moved + (descent.point - moved[self.free]) @ self.directions
        return reached, self._height(descent.cost)
''',

'sir_xl_bundle.solver.fitting.profile_likelihood': '''"""The profile likelihood along the flattest direction.

At each distance along it the deviance is minimised over the other directions. A point is plausible
while that is within the squared quantile of the optimum's (Venzon and Moolgavkar 1988, Appl.
Statist. 37:87).

Noisy counts of new cases fix the rates of growth and of decline, and two quite different values of
gamma can give nearly the same pair. The curvature at the optimum knows nothing of the ridge between
them, so intervals from it alone miss about one time in eight.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from sir_xl_bundle.solver.fitting.optimum import Optimum
from sir_xl_bundle.solver.fitting.problem import OutOfBudget, Problem
from sir_xl_bundle.solver.fitting.uncertainty import Uncertainty
from sir_xl_bundle.solver.table import Floats

# Where the profile is measured, in half-widths of the plain interval.
_STATIONS = (1.0, 1.6, 2.4, 3.5, 5.0, 7.0)
# The walk goes on through a dip this much deeper than the interval's edge.
_DEEPEST_DIP = 2.0
_CORRECTIONS, _SETTLED, _NUDGE = 4, 0.1, 1e-5


class ProfileLikelihood:
    """`plausible` points belong in the intervals. A `better` one beats the optimum."""

    def __init__(self, problem: Problem, optimum: Optimum, uncertainty: Uncertainty) -> None:
        self.problem, self.optimum, self.edge = problem, optimum, uncertainty.quantile
        self.plausible = [optimum.point]
        self.better: Floats | None = None
        self._lowest = -_SETTLED
        if not np.isfinite(uncertainty.covariance).all():
            return
        variances, axes = np.linalg.eigh(uncertainty.covariance)
        self.across = axes[:, :-1].T
        reach = min(self.edge * math.sqrt(variances[-1]), 1.0)
        with suppress(OutOfBudget):
            for side in (-1, 1):
                self.plausible += self._walk(side * reach * axes[:, -1])

    def _walk(self, half_width: Floats) -> Iterator[Floats]:
        point, station, height, heading = self.optimum.point, 0.0, 0.0, half_width
        for next_station in _STATIONS:
            reached, rise = self._profile_at(point + heading * (next_station - station))
            if not math.isfinite(rise):
                return
            if rise < self._lowest:
                self.better, self._lowest = reached, rise
            next_height = math.sqrt(max(rise, 0.0))
            if next_height <= self.edge:
                yield reached
            elif height < self.edge:
                yield point + (reached - point) * (self.edge - height) / (next_height - height)
            if rise > _DEEPEST_DIP * self.edge**2:
                return
            heading = (reached - point) / (next_station - station)
            point, station, height = reached, next_station, next_height

    def _profile_at(self, point: Floats) -> tuple[Floats, float]:
        """Gauss-Newton steps across the ridge; and how much worse than the optimum it is there."""
        best, here = point, self._residuals(point)
        cost = float(here @ here)
        for _ in range(_CORRECTIONS * (len(self.across) > 0 and math.isfinite(cost))):
            jacobian = np.array([self._residuals(best + _NUDGE * a) - here for a in self.across]).T
            if not np.isfinite(jacobian).all():
                break
            move = np.linalg.lstsq(jacobian / _NUDGE, -here)[0]
            gain = float(((jacobian / _NUDGE @ move) ** 2).sum())
            if gain < _SETTLED:
                break
            there = self._residuals(best + move @ self.across)
            if not there @ there < cost:
                break
            best, here, cost = best + move @ self.across, there, float(there @ there)
        return best, cost - self.optimum.descents[0].cost

    def _residuals(self, point: Floats) -> Floats:
        inside = np.clip(point, *self.problem.limits)
        return self.optimum.residuals(self.problem.expected(inside), self.problem.data.observed)
''',

'sir_xl_bundle.solver.fitting.roles': '''"""The part that each fitted value plays, read from the model's formulas and never from its name."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sir_xl_bundle.solver.expression import ast
from sir_xl_bundle.solver.expression.ast import Node, positions_in
from sir_xl_bundle.solver.model.parse.observed import GAIN
from sir_xl_bundle.solver.model.system import System, Transfer
from sir_xl_bundle.solver.table import Floats

# A formula of these alone still counts people. LN(I), say, does not.
_PLAIN = {"sum", "minus", "product", "over", "number", "parameter", "state", "total", GAIN}


class Share(NamedTuple):
    """A fitted factor of a count. readings(fitted values) gives it alone, and with fixed factors.

    Either may be the share: p is one in p*I*1000, and p/100 in p/100*I.
    """

    names: tuple[str, ...]
    readings: Callable[[Floats], tuple[float, float]]


class Roles(NamedTuple):
    """What a fit of one series already does, so that advice need not ask for it.

    `stage_rates` are the fitted rates at which people move on unaided, as gamma is. `population`
    has the fitted values that set the number of susceptibles. `is_scaled` is true if the count has
    any factor, fitted or not. infections(rows) counts those of a run, if its columns show them.
    """

    stage_rates: tuple[str, ...] = ()
    population: tuple[str, ...] = ()
    shares: tuple[Share, ...] = ()
    is_scaled: bool = False
    has_changes: bool = False
    infections: Callable[[Floats], float] | None = None


def roles_in(model: System, observed: Node) -> Roles:
    moves = [flow for flow in model.transfers if (flow.source, flow.target) != (None, None)]
    infections = [flow for flow in moves if _is_infection(flow)]
    stages = [flow.rate for flow in moves if flow.source is not None and flow not in infections]
    susceptible = sorted({flow.source for flow in infections if flow.source is not None})
    starts = [model.initial[k] for k in susceptible]
    others = [node for k, node in enumerate(model.initial) if k not in susceptible]
    in_dynamics = _parameters(*(flow.rate for flow in moves), *model.initial)
    terms = list(_terms(model, observed))
    shares = (_share(model, term, set(model.varied) - in_dynamics) for term in terms)
    return Roles(
        _fitted(model, _parameters(*stages)),
        _fitted(model, _parameters(*starts) - _parameters(*others)),
        tuple(filter(None, shares)),
        any(_parameters(*constants).isdisjoint(in_dynamics) for constants in terms if constants),
        bool(model.events) or "time" in model.uses,
        _infection_count(model, infections, susceptible),
    )


def _parameters(*nodes: Node) -> set[int]:
    return positions_in(nodes, "parameter")


def _fitted(model: System, positions: set[int]) -> tuple[str, ...]:
    return tuple(model.parameters[k] for k in model.varied if k in positions)


def _is_infection(flow: Transfer) -> bool:
    """Whether others than those who leave drive the flow."""
    return None not in (flow.source, flow.target) and bool(
        positions_in([flow.rate], "state") - {flow.source}
    )


def _terms(model: System, observed: Node) -> Iterator[list[Node]]:
    """The constant factors of each count in the formula, and of each rate that only feeds one."""
    columns = positions_in([observed], "state")
    tallies = [
        flow.rate
        for flow in model.transfers
        if flow.source is flow.target is None and columns.intersection(flow.counters)
    ]
    for formula in (observed, *tallies):
        for _, term in ast.signed_terms(formula):
            moving = [part for part in ast.factors(term) if not ast.is_constant(part)]
            if moving and all(ast.kinds(part) <= _PLAIN for part in moving):
                yield [part for part in ast.factors(term) if ast.is_constant(part)]


def _share(model: System, constants: list[Node], candidates: set[int]) -> Share | None:
    """A candidate is fitted and moves nobody, which rules out the gamma of gamma*I."""
    own = [part for part in constants if _parameters(part) & candidates]
    if not own:
        return None
    numbers = [part for part in constants if not _parameters(part)]

    def readings(fitted: Floats) -> tuple[float, float]:
        values = np.array(model.parameter_values)
        values[list(model.varied)] = fitted
        point = model.point(values.tolist(), 0.0, ())
        alone, whole = (point.value(ast.times(ast.ONE, *x)) for x in (own, own + numbers))
        return alone, whole

    return Share(_fitted(model, _parameters(*own) & candidates), readings)


def _infection_count(
    model: System, infections: list[Transfer], susceptible: list[int]
) -> Callable[[Floats], float] | None:
    """The gain of a counter of infections, or else the loss of those who leave in no other way."""

    def touching(columns: list[int]) -> list[Transfer]:
        return [flow for flow in model.transfers if any(k in columns for k, _ in flow.effects)]

    counters = sorted({k for flow in infections for k in flow.counters[:1]})
    for columns in (counters, susceptible):
        if infections and touching(columns) == infections:
            break
    else:
        return None
    return lambda rows: abs(float((rows[-1, columns] - rows[0, columns]).sum()))
''',

'sir_xl_bundle.solver.fitting.search': '''"""Minimises a loss from several starts with Levenberg-Marquardt (SciPy's `leastsq`).

That has no bounds, so within a user's the method is SciPy's trust-region reflective.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sir_xl_bundle.solver.fitting.problem import OutOfBudget, Problem, Residuals
from sir_xl_bundle.solver.table import Floats

# Well above the solvers' noise (1e-9 or less), and well below the scale of any curvature.
_DIFFERENCE_STEP = 1e-5
_MAX_ITERATIONS = 80
# A descent that comes this close to an optimum already found would only find it again.
_SAME_POINT = 0.025
# Each residual where the model cannot be solved.
_UNSOLVED = 1e150

_OfMove = Callable[[Floats], Floats]


class _Retraced(Exception):
    """A descent has joined an earlier one."""


@dataclass
class Descent:
    """The best point that one start has reached."""

    point: Floats
    cost: float = math.inf
    converged: bool = False
    interrupted: bool = False


def search(problem: Problem, starts: Iterable[Floats], residuals: Residuals) -> list[Descent]:
    """The distinct descents, best first, as far as the budget allows."""
    descents: list[Descent] = []
    with suppress(OutOfBudget):
        for start in starts:
            known = [descent.point for descent in descents if descent.converged]
            descents.append(Descent(start))
            try:
                descend(problem, descents[-1], residuals, known)
            except _Retraced:
                descents.pop()
    return distinct(descents)


def distinct(descents: Iterable[Descent]) -> list[Descent]:
    kept: list[Descent] = []
    for descent in sorted(descents, key=lambda descent: descent.cost):
        twins = [other for other in kept if np.abs(other.point - descent.point).max() < _SAME_POINT]
        if descent.cost < math.inf and not twins:
            kept.append(descent)
    return kept


def descend(
    problem: Problem,
    descent: Descent,
    residuals: Residuals,
    known: Sequence[Floats] = (),
    tolerance: float = 1e-9,
) -> None:
    """Updates `descent` as it goes, so that its progress survives OutOfBudget."""
    origin = np.clip(descent.point, *problem.limits)
    observed = problem.data.observed
    # A larger beta and a smaller gamma give one R0, which the closed model then solves once.
    nudges = np.resize([_DIFFERENCE_STEP, -_DIFFERENCE_STEP], len(origin))
    descent.interrupted = True
    latest: dict[object, Floats] = {}

    def misfit(move: Floats) -> Floats:
        if move.tobytes() not in latest:  # MINPACK asks twice for each point that it accepts
            latest.clear()
            latest[move.tobytes()] = measure(origin + move)
        return latest[move.tobytes()]

    def measure(wanted: Floats) -> Floats:
        point = np.clip(wanted, *problem.limits)
        if any(np.abs(point - other).max() < _SAME_POINT for other in known):
            raise _Retraced
        values = residuals(problem.expected(point), observed)
        cost = float(values @ values)
        if not math.isfinite(cost):
            return np.full(len(observed) + len(point), _UNSOLVED)
        if cost < descent.cost:
            descent.point, descent.cost = point, cost
        # MINPACK has no bounds, so a step beyond one is charged for and gains nothing.
        return np.concatenate([values, (wanted - point) * math.sqrt(cost) * 0.1])

    def jacobian(move: Floats) -> Floats:
        here = misfit(move)
        if (move.tobytes(), "jacobian") not in latest:
            point = origin + move
            is_blocked = np.clip(point + nudges, *problem.limits) != point + nudges
            steps = np.where(is_blocked & problem.is_bounded, -nudges, nudges)
            nudged = [measure(point + step) for step in np.diag(steps)]
            latest[move.tobytes(), "jacobian"] = (np.array(nudged) - here) / steps[:, None]
        return latest[move.tobytes(), "jacobian"]

    if problem.is_bounded:
        lower, upper = problem.limits
        converged = _reflective(misfit, jacobian, lower - origin, upper - origin, tolerance)
    else:
        converged = _levenberg_marquardt(misfit, jacobian, len(origin), tolerance)
    descent.interrupted, descent.converged = False, converged


def _levenberg_marquardt(misfit: _OfMove, jacobian: _OfMove, size: int, tolerance: float) -> bool:
    from scipy.optimize import leastsq

    # Moves start from zero, for which `factor` is the longest first step.
    *_, outcome = leastsq(
        misfit,
        np.zeros(size),
        Dfun=jacobian,
        col_deriv=True,
        full_output=True,
        ftol=tolerance,
        xtol=tolerance,
        maxfev=_MAX_ITERATIONS,
        factor=0.5,
        diag=np.ones(size),
    )
    return bool(outcome != 5)  # MINPACK's code for too many iterations


def _reflective(
    misfit: _OfMove, jacobian: _OfMove, lower: Floats, upper: Floats, tolerance: float
) -> bool:
    from scipy.optimize import least_squares

    # SciPy takes the length of its first step from the size of the start.
    start = np.full(len(lower), 0.5)
    if (size := float(np.linalg.norm(misfit(start - start)))) >= _UNSOLVED or not size:
        return not size
    found = least_squares(
        lambda x: np.clip(misfit(x - start) / size, -1e30, 1e30),
        start,
        lambda x: np.clip(jacobian(x - start).T / size, -1e30, 1e30),
        bounds=(start + lower, start + upper),
        ftol=tolerance,
        xtol=tolerance,
        gtol=1e-15,
        max_nfev=_MAX_ITERATIONS,
    )
    return bool(found.success)
''',

'sir_xl_bundle.solver.fitting.serial_errors': '''"""The noise, and the estimates' covariance, when each error carries part of the one before.

The errors are taken as a first-order autoregression. A fitted curve absorbs its slowest swings, so
the residuals understate both its correlation and its size. The restricted likelihood allows for
that (Patterson and Thompson 1971, Biometrika 58:545). The correlation is itself uncertain, so the
results are averaged over it.
"""

import math
from typing import NamedTuple

import numpy as np

from sir_xl_bundle.solver.fitting import losses
from sir_xl_bundle.solver.fitting.data import Data
from sir_xl_bundle.solver.fitting.optimum import Optimum
from sir_xl_bundle.solver.fitting.uncertainty import Uncertainty
from sir_xl_bundle.solver.table import Floats

_CORRELATIONS_TRIED = 24


class Spread(NamedTuple):
    """New data vary `variance` times as much as counts with this `k`, or as a unit of even noise.

    `covariance` is the estimates', and `quantile` makes a band of the two.
    """

    variance: float
    k: float
    covariance: Floats
    quantile: float


def independent(optimum: Optimum, uncertainty: Uncertainty) -> Spread:
    k = optimum.counts.k if optimum.counts else math.inf
    return Spread(uncertainty.variance, k, uncertainty.covariance, uncertainty.quantile)


def running_together(data: Data, optimum: Optimum, uncertainty: Uncertainty) -> Spread:
    from scipy.special import stdtrit

    plain, sizes = independent(optimum, uncertainty), np.ones(len(data.observed))
    if optimum.counts:  # this warning hides the one for more spread than Poisson allows
        counts = losses.likeliest_counts(optimum.expected, data.observed)
        means = np.maximum(optimum.expected, 1e-6 * optimum.expected.max())
        sizes = np.sqrt(counts.variances(means) / optimum.counts.variances(means))
        plain = plain._replace(k=counts.k)
    table = np.column_stack([uncertainty.jacobian, uncertainty.gaps]) / sizes[:, None]
    influence = uncertainty.influence * sizes[:, None]
    parts = [track.part for track in data.tracks]
    # An error that outlasts the data cannot be told from the curve.
    correlations = np.linspace(0, 1 - len(parts) / len(table), _CORRELATIONS_TRIED)
    likelihoods, variances = np.array([_restricted(table, parts, r) for r in correlations]).T
    weights = np.exp(likelihoods - likelihoods.max())
    weights /= weights.sum()
    covariance = sum(
        weight * variance * _sandwich(influence[part], correlation)
        for weight, variance, correlation in zip(weights, variances, correlations, strict=True)
        for part in parts
    )
    # Bartlett's (1946) count of the independent errors that would tell as much of the variance.
    squared = float(weights @ correlations) ** 2
    freedom = max(len(table) * (1 - squared) / (1 + squared), 3.0)
    quantile = max(float(stdtrit(freedom, 0.975)), plain.quantile)
    variance = max(float(weights @ variances), plain.variance)
    return Spread(variance, plain.k, np.asarray(covariance), quantile)


def _restricted(table: Floats, parts: list[slice], correlation: float) -> tuple[float, float]:
    """The restricted log-likelihood, and the errors' variance. The last column has the gaps."""
    fresh, whitened = math.sqrt(1 - correlation**2), table.copy()
    for part in parts:
        whitened[part][1:] = (table[part][1:] - correlation * table[part][:-1]) / fresh
    lengths = np.maximum(np.abs(np.diag(np.linalg.qr(whitened, mode="r"))), 1e-150)
    freedom = len(table) - len(lengths) + 1
    variance = lengths[-1] ** 2 / freedom
    determinants = np.log(lengths[:-1]).sum() + (len(table) - len(parts)) * math.log(fresh)
    return -freedom / 2 * math.log(variance) - determinants, variance


def _sandwich(influence: Floats, correlation: float) -> Floats:
    """influence' R influence, where R[i, j] is the correlation to the power |i - j|."""
    carried = influence.copy()
    lag = 1
    while lag < len(carried):  # each pass doubles the number of earlier rows taken in
        carried[lag:] += correlation**lag * carried[:-lag]
        lag *= 2
    half = influence.T @ carried
    whole: Floats = half + half.T - influence.T @ influence
    return whole
''',

'sir_xl_bundle.solver.fitting.sir': '''"""Fits beta and gamma of the closed SIR model, with no starting guess."""

import math
import re
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.closed.outbreak import Outbreak
from sir_xl_bundle.solver.closed.taylor import Solution, solve_precisely
from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.fitting import losses
from sir_xl_bundle.solver.fitting.data import Data, Series
from sir_xl_bundle.solver.fitting.engine import Fit, run_fit
from sir_xl_bundle.solver.fitting.model import fit_with_products
from sir_xl_bundle.solver.fitting.observable import Run, of_column
from sir_xl_bundle.solver.fitting.problem import Problem
from sir_xl_bundle.solver.fitting.roles import Roles
from sir_xl_bundle.solver.fitting.status import total_taken_for_ill
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.model import Model
from sir_xl_bundle.solver.ode.scipy_methods import Budget
from sir_xl_bundle.solver.table import Floats
from sir_xl_bundle.solver.times import Timesteps

OBSERVABLE = ("I", "S", "R", "Cases", "new Cases", "new R")
_COLUMNS = ("S", "I", "R", "Cases")
_RATES = ("beta", "gamma")
_R0 = {"r0": (1, -1)}

# Solves allowed. The starts' own limits keep a fit well below it.
_SOLVES = 2000
# A solve at this many times counts twice, so that a long series cannot hold up the sheet.
_TIMES_PER_SOLVE = 4000
# How many times faster or slower than 1 / (the data's span) a rate may be.
_WIDEST = 1e6
# The effective reproduction numbers that are screened. Peak height goes as the square of the
# excess over 1, so they crowd there.
_SHAPES = (0.5, 1.02, 1.06, 1.15, 1.4, 2, 3.5, 8, 25)
# Infectious periods in the data's span, in steps of 3%: finer than the peak among billions.
_PERIODS = np.geomspace(0.01, 5000, 440)
# Where each shape is tabulated, in infectious periods.
_TABULATED = np.append(0.0, np.geomspace(1e-4, 5000, 500))
_MOST_SCREENED = 60
_STARTS = 3


def fit_sir(
    series: Series,
    s_initial: float,
    i_initial: float,
    r_initial: float,
    t_start: float | None = None,
    loss: str = losses.LEAST_SQUARES,
    curve: Timesteps | None = None,
) -> Fit:
    """Estimates of beta, gamma and r0. The state holds at `t_start`, by default the first time.

    `curve` asks for the fitted curve too: a number of rows, or the times.
    """
    loss = checks.choice("loss", loss, losses.LOSSES)
    s, i = checks.positive("s_initial", s_initial), checks.positive("i_initial", i_initial)
    state = s, i, r_initial
    population = Outbreak(*state, 0, 0).population
    observes = names.find(" ".join(series.observes.split()), OBSERVABLE)
    if observes is None:
        return _fit_formula(series, state, t_start, loss, curve)
    name = observes.removeprefix("new ")
    what = of_column(observes, _COLUMNS.index(name), name != observes, name == "Cases", name != "I")
    what = what._replace(roles=Roles(stage_rates=("gamma",)))
    data = Data([series], [what], t_start, fitted=2)
    data.refuse_impossible(loss != losses.LEAST_SQUARES, population, len(_COLUMNS))
    # At these rates, one person is infected and one recovers per case over the whole span.
    usual = np.array([population / s_initial / data.span, 1 / data.span])
    if not all(1e-100 < size < 1e100 for size in (*usual, population, i_initial)):
        raise InvalidInput(
            "s_initial, i_initial or the span of times is too large or small to fit. Change units."
        )
    bounds = np.log(usual / _WIDEST), np.log(usual * _WIDEST)

    def pose() -> Problem:
        solver = _Stretcher(state)
        return Problem(
            _RATES,
            data,
            solver.solve,
            *bounds,
            solver.budget,
            products=_R0,
            objection=lambda _: total_taken_for_ill(data),
        )

    inputs = series, state, s_initial, i_initial, t_start
    return run_fit(inputs, pose, lambda posed: _starts(posed.data, state, population), loss, curve)


class _Stretcher:
    """R0 sets the curve's shape and gamma only stretches it in time, so a solve is reused."""

    def __init__(self, state: tuple[float, float, float]) -> None:
        self.state, self.budget = state, Budget(_SOLVES)
        self.recent: deque[Solution] = deque(maxlen=2)

    def solve(self, rates: Floats, times: Floats) -> Run:
        self.budget.left -= 1 + len(times) / _TIMES_PER_SOLVE
        (beta, gamma), elapsed = rates.tolist(), times - times[0]
        for known in self.recent:
            stretch = gamma / known.outbreak.gamma
            same_r0 = abs(beta / stretch / known.outbreak.beta - 1) < 1e-14
            if same_r0 and stretch * elapsed[-1] <= known.end:
                return Run(times, known.at(stretch * elapsed, cases=True))
        outbreak = Outbreak(*self.state, beta, gamma)
        self.recent.append(Solution(outbreak, 1.0001 * float(elapsed[-1])))
        return Run(times, self.recent[-1].at(elapsed, cases=True))


def _fit_formula(
    series: Series,
    state: Sequence[float],
    t_start: float | None,
    loss: str,
    curve: Timesteps | None,
) -> Fit:
    if not re.search(r"[-+*/]|[0-9]", series.observes):
        raise InvalidInput(
            f"observes is {quoted(series.observes, 24)}. Use one of {', '.join(OBSERVABLE)}, or a "
            "formula such as 0.25*I."
        )
    model = Model("SIR", dict(zip([*"SIR", *_RATES], [*state, 0.5, 0.2], strict=True)))
    return fit_with_products(model, [series], _RATES, t_start, loss, (), curve, _R0)


def _starts(data: Data, state: tuple[float, float, float], population: float) -> Iterator[Floats]:
    """The best (beta, gamma) of a wide grid, for a few different values of R0.

    One solve for each R0 screens every gamma. The comparison is of square roots, which lets small
    counts speak.
    """
    (track,) = data.tracks
    sample = slice(None, None, math.ceil(len(track.at) / _MOST_SCREENED))
    shares = (data.times - data.t_start) / data.span
    ends, beginnings = (
        np.outer(shares[rows[sample]], _PERIODS) for rows in (track.at, track.since)
    )
    roots = np.sqrt(np.maximum(data.observed[sample] - track.base, 0.0))[:, None]
    found = []
    for shape in _SHAPES:
        r0 = shape * population / state[0]
        curve = solve_precisely(Outbreak(*state, r0, 1), _TABULATED, cases=True)
        curve = curve[:, track.observable.column]
        expected = np.interp(ends, _TABULATED, curve)
        if track.observable.is_gain:
            expected -= np.interp(beginnings, _TABULATED, curve)
        costs = ((np.sqrt(np.abs(expected)) - roots) ** 2).sum(axis=0)
        gamma = _PERIODS[costs.argmin()] / data.span
        found.append((costs.min(), r0 * gamma, gamma))
    for _, *rates in sorted(found)[:_STARTS]:
        yield np.log(rates)
''',

'sir_xl_bundle.solver.fitting.starts': '''"""Starting points for fitting any model, from a guess that may be poor."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from sir_xl_bundle.solver.fitting import losses
from sir_xl_bundle.solver.fitting.problem import OutOfBudget, Problem
from sir_xl_bundle.solver.fitting.search import Descent, descend
from sir_xl_bundle.solver.table import Floats

# Screening stops when it has used this share of the budget.
_SHARE_FOR_SCREENING = 0.25
# Powers of ten by which the whole guess, or one value in it, may be off.
_SLIPS = np.log(10) * np.outer(np.arange(0.4, 7, 0.4), [-1, 1]).ravel()
# Scattered points lie within this factor of their centre, in each value.
_SCATTER = 30
_SCATTERED_PER_NAME = 24
_CLOSEST_KEPT = 2
# Points whose costs are closer than this ratio are probably on one plateau, so one serves.
_DISTINCT = 1.15


def starts(problem: Problem, centres: Floats, is_parameter: NDArray[np.bool_]) -> Iterator[Floats]:
    """The guess and the best screened points, each first fitted on ratios.

    `centres` are the guess, and the guess with rates that suit the data's span.
    """
    rough: list[Descent] = []
    for point in _screen(problem, _candidates(centres, is_parameter)):
        rough.append(Descent(point))
        yield from _roughly_fitted(problem, rough[-1])
    if rough and is_parameter.sum() > 2:
        best = min(rough, key=lambda descent: descent.cost)
        swaps = _inside(problem, _swaps(best.point, is_parameter))
        twin = min(swaps, key=lambda point: problem.cost(point, losses.ratios))
        yield from _roughly_fitted(problem, Descent(twin))
    yield centres[0]  # a good guess can be led astray by ratios of noisy small counts


def _screen(problem: Problem, candidates: Iterator[Floats]) -> list[Floats]:
    """The closest points; the one most like the data in shape, whatever its size; and the first."""
    stop_at = (1 - _SHARE_FOR_SCREENING) * problem.budget.left
    observed, spread = problem.data.observed, problem.data.spread()
    points, costs, likenesses = [], [], []
    for point in _inside(problem, candidates):
        expected = problem.expected(point, roughly=True)
        if np.isfinite(expected).all():
            points.append(point)
            costs.append((losses.ratios(expected, observed) ** 2).sum())
            likenesses.append(expected @ spread / (expected.std() + 1e-6 * observed.std()))
        if problem.budget.left < stop_at:
            break
    if not points:
        return []
    closest: list[int] = []
    for k in np.argsort(costs, kind="stable").tolist():
        if not closest or costs[k] > _DISTINCT * costs[closest[-1]]:
            closest.append(k)
    chosen = [*closest[:_CLOSEST_KEPT], int(np.argmax(likenesses)), 0]
    return [points[k] for k in dict.fromkeys(chosen)]


def _inside(problem: Problem, points: Iterator[Floats]) -> Iterator[Floats]:
    """Bounds bring many points to the same place, which is tried once."""
    inside = (np.clip(point, *problem.limits) for point in points)
    return iter({point.tobytes(): point for point in inside}.values())


def _candidates(centres: Floats, is_parameter: NDArray[np.bool_]) -> Iterator[Floats]:
    """The guess; the guess in other time units, or with one value far off; and a scatter."""
    guess = centres[0]
    yield guess
    for slip in _SLIPS:
        yield from (guess + slip * which for which in (is_parameter, *np.eye(len(guess))))
    # Multiples of the square roots of primes never line up, so they fill a cube evenly.
    roots = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37][: len(guess)])
    for k in range(1, _SCATTERED_PER_NAME * len(guess) + 1):
        yield centres[k % 2] + (2 * (k * roots % 1) - 1) * np.log(_SCATTER)


def _swaps(point: Floats, is_parameter: NDArray[np.bool_]) -> Iterator[Floats]:
    """Stages in a row, like SEIR's sigma and gamma, can often trade rates and fit as well."""
    for j, k in combinations(np.flatnonzero(is_parameter), 2):
        swapped = point.copy()
        swapped[[j, k]] = point[[k, j]]
        yield swapped


def _roughly_fitted(problem: Problem, descent: Descent) -> Iterator[Floats]:
    try:
        descend(problem, descent, losses.ratios, tolerance=1e-3)
    except OutOfBudget:
        problem.reserve /= 2  # leaves room to measure the true loss where it got to
        yield descent.point
        raise
    yield descent.point
''',

'sir_xl_bundle.solver.fitting.status': '''"""The warnings that void a fit's estimates: the wrong question, or too little to answer it with."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import numpy as np

from sir_xl_bundle.solver.fitting import advice
from sir_xl_bundle.solver.fitting.data import Data, Track
from sir_xl_bundle.solver.fitting.optimum import Optimum
from sir_xl_bundle.solver.fitting.problem import Problem, Starts
from sir_xl_bundle.solver.fitting.search import search
from sir_xl_bundle.solver.fitting.uncertainty import Uncertainty
from sir_xl_bundle.solver.table import Floats

# A logarithm this close to a bound is on it.
_ON_BOUND = 0.05
# A cautious standard error above this, in a logarithm, is 95% limits of a factor of 5 either way.
_UNDETERMINED = 0.82
# The share of the data's variation below which the curve does not describe them.
_LEAST_EXPLAINED = 0.5
# An outbreak is in early growth until some column has fallen to this share of its highest value.
_TURNED = 0.75
# Estimates correlated more closely than this are known only through their difference or ratio.
_IN_STEP = 0.98
# Only with R0 below 1.09 does an outbreak end, unaided, having reached fewer than this share.
_TINY_OUTBREAK = 0.16
# The gain in twice the log-likelihood at which the other reading of the intervals is believed.
_BETTER_READING = 6.0
# The believable shares of people reported, with room for round-off in one that is on its bound.
_LEAST_SHARE, _MOST_SHARE = 1e-4 * (1 - 1e-6), 1 + 1e-6
# Compartments that add up to no more than this hold shares, and a factor turns them into people.
_IN_SHARES = 1.5

OUT_OF_BUDGET = (
    "warning: stopped on its work budget, so these are not the best estimates. "
    "Fit fewer names, start from better guesses, or use a shorter period."
)
NOT_CONVERGED = (
    "warning: the search did not converge, so these are not the best estimates. "
    "Fit fewer names, or start from better guesses."
)


def wrong_question(problem: Problem, optimum: Optimum, other_starts: Starts) -> str | None:
    """Signs that the data are not what the fit took them for."""
    data = problem.data
    if optimum.counts and data.observed.max() < 1:
        return (
            "warning: these are shares, and this loss is for counts. Multiply the data and the "
            "initial values by the population."
        )
    for track in data.tracks:
        what, observed = track.observable, data.observed[track.part]
        if what.net_of and observed.min() >= 0:
            name = what.net_of[:20]
            return (
                f"warning: new {name} is the net gain of {name}, after those who leave. For "
                f'arrivals, count the flow into {name} and fit that counter, as in "new Cases".'
            )
        if what.is_total and falls(observed):
            label = what.label[:20]
            return (
                f"warning: {label} is a running total, but these counts fall. For counts per day "
                f'or week, observe "{what.gain_label[:40]}"; for people ill at the time, "I".'
            )
    if _fit_even_intervals_better(problem, optimum, other_starts):
        return (
            "warning: the counts do not fit the uneven intervals, as each is taken to cover all "
            "the time since the row before. Add the missing times with blank counts, one just "
            "before the first count included."
        )
    return problem.objection(problem.values(optimum.point)) or _unlikely_share(problem, optimum)


def undetermined(problem: Problem, optimum: Optimum, uncertainty: Uncertainty) -> str | None:
    best, data, rows = optimum.descents[0], problem.data, optimum.run.rows

    def marked(marks: Iterable[bool]) -> list[str]:
        return [name for name, mark in zip(problem.names, marks, strict=True) if mark]

    def warning(finding: str, names: list[str]) -> str:
        remedy = advice.fix_one(data, problem.names, names, is_over)
        return f"warning: {finding.format(', '.join(names)[:50])}. {remedy}"

    is_over, explained = has_passed(data), _explained(data, optimum)
    if is_over and problem.steady and _is_tiny(data, rows, explained):
        return (
            "warning: the outbreak is over, yet far too small for the population given. "
            + advice.for_tiny_outbreak(data)
        )
    if not explained >= _LEAST_EXPLAINED:
        return (
            f"warning: the best curve explains only {max(explained, 0):.0%} of the variation in "
            "the data. Check the initial values, t_start and what the data observe. "
            + advice.for_misfit(data, optimum.expected, is_over)
        )
    room = np.minimum(best.point - problem.lower, problem.upper - best.point)
    if bound := marked(room < _ON_BOUND):
        return warning("{} ended on a bound of the search, so the data do not determine it", bound)
    errors, quantile = uncertainty.errors, uncertainty.quantile
    in_step = (uncertainty.covariance / np.outer(errors, errors) > _IN_STEP).sum(axis=0) > 1
    is_early = not is_over and (rows[-1] >= _TURNED * rows.max(axis=0)).all()
    if is_early and (tied := marked(in_step)):
        return warning("before the peak, early growth alone cannot tell {} apart", tied)
    if loose := marked(~(uncertainty.caution < _UNDETERMINED)):
        return warning("the data cannot pin down {}, as other values fit about as well", loose)
    for rival in optimum.descents[1:]:
        as_good = rival.cost - best.cost < quantile**2 * uncertainty.variance
        apart = marked(np.abs(rival.point - best.point) > 2 * quantile * errors + 0.05)
        if as_good and apart:
            return warning("quite different values of {} fit as well", apart)
    return None


def falls(counts: Floats) -> bool:
    """Whether counts in order of time fall by more than corrections or noise would explain."""
    latest = np.median(counts[-max(len(counts) // 10, 1) :])
    return bool(counts.max() - latest > 0.25 * np.ptp(counts) > 0)


def total_taken_for_ill(data: Data) -> str | None:
    """For the closed model, in which I cannot level off."""
    (track,) = data.tracks
    as_total = replace(track, observable=track.observable._replace(adds_up=True))
    never_falls = (np.diff(data.observed) >= 0).all()
    if track.observable.label == "I" and never_falls and _is_over(as_total, data):
        return (
            "warning: the counts level off and never fall, so as I they make gamma nearly 0. If "
            'they are a running total, set observes to "Cases".'
        )
    return None


def has_passed(data: Data) -> bool:
    """Whether any series shows a whole wave."""
    return any(_is_over(track, data) for track in data.tracks)


def _unlikely_share(problem: Problem, optimum: Optimum) -> str | None:
    """A share means nothing if the search was cut short or the curve misses the data."""
    data, rows = problem.data, optimum.run.rows
    if optimum.descents[0].interrupted:
        return None
    if rows[0].sum() <= _IN_SHARES or not _explained(data, optimum) >= _LEAST_EXPLAINED:
        return None
    for roles in (track.observable.roles for track in data.tracks):
        for share in roles.shares:
            least, most = sorted(share.readings(problem.values(optimum.point)))
            if least > _MOST_SHARE:
                finding = f"{least:.4g}, more than everybody"
            elif most < _LEAST_SHARE:
                finding = f"{most:.2g}, under 1 in 10,000"
            else:
                continue
            if roles.infections:
                count = float(f"{roles.infections(rows):.3g}")
                finding += f", and the fit implies {count:,.12g} infections"
            name = share.names[0][:16]
            remedy = advice.for_share(data, name, least > _MOST_SHARE)
            return f"warning: {name} makes the share reported {finding}. {remedy}"
    return None


def _explained(data: Data, optimum: Optimum) -> float:
    explained = 1 - ((optimum.expected - data.observed) ** 2).sum() / (data.spread() ** 2).sum()
    if optimum.counts:  # the noise of the largest counts would swamp the plain figure
        explained = max(explained, _deviance_explained(data, optimum))
    return float(explained)


def _is_over(track: Track, data: Data) -> bool:
    """Whether the counts, or a total's rate of growth, rose and then fell well back."""
    values, when = data.observed[track.part], data.when[track.part]
    if track.observable.adds_up:
        when, first = np.unique(when, return_index=True)
        values = np.abs(np.diff(values[first])) / np.diff(when)
    if len(values) < 5:
        return False
    means = np.array([part.mean() for part in np.array_split(values, min(len(values), 8))])
    return bool(means.max() > 2 * max(means[0], means[-1]))


def _is_tiny(data: Data, rows: Floats, explained: float) -> bool:
    people = rows[:, rows[0].argmax()]
    if explained >= _LEAST_EXPLAINED:
        return bool(np.ptp(people) < _TINY_OUTBREAK * people[0])
    if any(track.observable.roles.shares for track in data.tracks):
        return False  # few counted need not be few infected
    return bool(np.abs(data.observed).sum() < _TINY_OUTBREAK * people[0])


def _deviance_explained(data: Data, optimum: Optimum) -> float:
    means = data.observed - data.spread()
    left, whole = (
        (optimum.residuals(x, data.observed) ** 2).sum() for x in (optimum.expected, means)
    )
    return float(1 - left / whole)


def _fit_even_intervals_better(problem: Problem, optimum: Optimum, starts: Starts) -> bool:
    """Rows for weekends may have been deleted, or counting may have begun long after t_start."""
    if (even := problem.data.with_even_intervals()) is None:
        return False
    other = replace(problem, data=even)
    for best in search(other, chain([optimum.point], starts(other)), optimum.residuals)[:1]:
        noise = best.cost / (len(even.observed) - len(best.point))
        floor = 0.1 if optimum.counts else 1e-9 * (even.observed**2).mean()
        return bool(optimum.descents[0].cost - best.cost > _BETTER_READING * max(noise, floor))
    return False
''',

'sir_xl_bundle.solver.fitting.switches': '''"""Searches across the observations for a switching time, such as the day of a lockdown.

The loss has a kink wherever that time passes an observation, and so may have a local optimum
between each pair of them.
"""

from contextlib import suppress

import numpy as np

from sir_xl_bundle.solver.fitting.axes import Axis
from sir_xl_bundle.solver.fitting.data import Data
from sir_xl_bundle.solver.fitting.problem import OutOfBudget, Problem, Residuals
from sir_xl_bundle.solver.fitting.search import Descent, descend, distinct
from sir_xl_bundle.solver.table import Floats

# Gaps tried across the whole span, and then on each side of the best so far.
_SPREAD, _NEIGHBOURS = 10, 2
_ROUGH = 1e-3


def between_observations(data: Data, guess: float, axis: Axis) -> Floats:
    """A guess before the first time is a duration, or is compared with `elapsed`."""
    middles = (data.listed[1:] + data.listed[:-1]) / 2
    middles -= data.t_start if not axis.origin and guess < data.t_start else 0.0
    coordinates = np.array([axis.coordinate(x) for x in middles[axis.within(middles) == middles]])
    finite: Floats = coordinates[np.isfinite(coordinates)]
    return finite


def across_switches(
    problem: Problem, descents: list[Descent], residuals: Residuals
) -> list[Descent]:
    found = list(descents)

    def best() -> Descent:
        return min(found, key=lambda descent: descent.cost)

    def attempt(position: int, coordinate: float, tolerance: float) -> None:
        found.append(Descent(best().point.copy()))
        found[-1].point[position] = coordinate
        descend(problem, found[-1], residuals, tolerance=tolerance)

    with suppress(OutOfBudget):
        for position, gaps in problem.switches.items():
            for coordinate in gaps[np.unique(np.linspace(0, len(gaps) - 1, _SPREAD).astype(int))]:
                attempt(position, coordinate, _ROUGH)
                found[-1].converged = False
        descend(problem, best(), residuals)
        for position, gaps in problem.switches.items():
            tried: set[int] = set()
            while waiting := sorted(set(_around(gaps, best().point[position])) - tried):
                tried.update(waiting)
                for gap in waiting:
                    attempt(position, gaps[gap], 1e-9)
    return distinct(found)


def _around(gaps: Floats, coordinate: float) -> range:
    nearest = int(np.abs(gaps - coordinate).argmin())
    return range(max(nearest - _NEIGHBOURS, 0), min(nearest + _NEIGHBOURS + 1, len(gaps)))
''',

'sir_xl_bundle.solver.fitting.trial': '''"""Solves a model at a fit's trial values, and keeps count of the work."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from sir_xl_bundle.solver.errors import IntegrationFailed, InvalidInput
from sir_xl_bundle.solver.fitting.observable import Run
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode.course import Course
from sir_xl_bundle.solver.ode.lsoda import GaveUp, PreciseSolver
from sir_xl_bundle.solver.ode.scipy_methods import Budget
from sir_xl_bundle.solver.ode.segments import SEARCH_BUDGET, Splitter
from sir_xl_bundle.solver.table import Floats

# Derivative evaluations of a small model in the search: about three seconds in Pyodide.
_EVALUATIONS = 750_000
# No one solve may take more of them than this share, so that a wild point cannot use them up.
_SHARE_PER_SOLVE = 0.1
# Other work, counted as evaluations.
_COST_PER_SOLVE = 150
_COST_PER_TIME = 0.15
_COST_PER_NODE_SEARCHED = 0.08
_COST_OF_MONITORING = 30_000

_TOLERANCE = 1e-11
# Enough to rank starting points, which are most of a fit's solves.
ROUGH_TOLERANCE = 1e-6


class Trial:
    def __init__(self, model: System, positions: Sequence[int]) -> None:
        self.positions = positions
        self.values = np.array(model.parameter_values)
        self.solver = PreciseSolver(model)
        self.splitter = Splitter(model)
        self.budget = Budget(_EVALUATIONS)

    def solve(self, trial: Floats, times: Floats, tolerance: float = _TOLERANCE) -> Run | None:
        self.values[self.positions] = trial
        allowed = _SHARE_PER_SOLVE * _EVALUATIONS / self.solver.cost
        own = Budget(allowed)
        try:
            course = Course(self.splitter, times[0].item(), times[-1].item(), self.values.tolist())
            try:
                rows = self.solver.solve_fast(course, times, tolerance, own, troughs=False)
            except GaveUp:
                if not self.solver.switching:
                    return None
                self.budget.left -= _COST_OF_MONITORING
                rows = self.solver.solve_monitored(course, times)
            return Run(times, rows, partial(course.parameters_at, times))
        except InvalidInput:  # at these values a compartment is negative, or it switches too often
            return None
        except IntegrationFailed:  # the monitored solver may have used its whole budget
            self.budget.left -= 10 * _COST_OF_MONITORING
            return None
        finally:
            self.budget.left -= (
                (allowed - own.left) * self.solver.cost
                + _COST_PER_SOLVE
                + _COST_PER_TIME * len(times)
                + _COST_PER_NODE_SEARCHED * (SEARCH_BUDGET - self.splitter.budget)
            )
''',

'sir_xl_bundle.solver.fitting.uncertainty': '''"""The covariance of an estimate's coordinates, and whether it can be believed."""

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np

from sir_xl_bundle.solver.fitting import losses
from sir_xl_bundle.solver.fitting.losses import Counts
from sir_xl_bundle.solver.fitting.optimum import Optimum
from sir_xl_bundle.solver.fitting.problem import Problem
from sir_xl_bundle.solver.table import Floats

_DIFFERENCE_STEP = 2e-5
# A share of the standard error, and the least and the most that this may be.
_CURVATURE_STEP, _CURVATURE_STEPS = 0.05, (2e-5, 2e-3)
_K_STEP = 0.02
# Real counts are never better than this share of their typical size. Without such a floor,
# noise-free data would seem to pin down what no real data could.
_LEAST_NOISE = 0.001
NORMAL_QUANTILE = 1.959963984540054


class Uncertainty:
    """`covariance`, `errors` and `k_variance` are those reported; `quantile` makes them intervals.

    `caution` is a relative standard error that allows for uneven noise and for too little of it.
    `gaps` are the residuals in units of the loss's noise, to within the scale `variance`, and
    `influence` is how far each moves each estimate.
    """

    def __init__(self, problem: Problem, optimum: Optimum) -> None:
        from scipy.special import stdtrit

        observed, expected, counts = problem.data.observed, optimum.expected, optimum.counts
        size, self.k_variance = len(optimum.point), math.nan
        jacobian = central_jacobian(problem.expected, optimum.point)
        freedom = float(len(observed) - size)
        if counts:
            means = np.maximum(expected, losses.LEAST_EXPECTED)
            covariance = _inverse(_information(problem, optimum, counts, jacobian, means))
            self.variance, self.covariance = 1.0, covariance[:size, :size]
            scale = 1 / np.sqrt(counts.variances(np.maximum(expected, 1e-6 * expected.max())))
            if counts.k < math.inf:
                self.k_variance = float(covariance[size, size])
                # Only a count well above k says much about k.
                shares = means / (means + counts.k)
                freedom = max(float(shares.sum() ** 2 / (shares**2).sum()) - size - 1, 3.0)
                freedom /= float(shares.max()) ** 2
        else:
            self.variance = float(((expected - observed) ** 2).sum()) / freedom
            self.covariance = self.variance * _inverse(jacobian.T @ jacobian)
            scale = np.ones_like(observed)
        is_poisson = counts == Counts()
        self.quantile = NORMAL_QUANTILE if is_poisson else float(stdtrit(freedom, 0.975))
        self.errors = np.sqrt(np.diag(self.covariance))
        self.jacobian, self.gaps = jacobian * scale[:, None], (observed - expected) * scale
        self.influence = self.jacobian @ _inverse(self.jacobian.T @ self.jacobian)
        self.leverage = np.minimum((self.influence * self.jacobian).sum(axis=1), 0.99)
        # The HC3 sandwich estimate, which is large when a few points decide the fit.
        floor = _LEAST_NOISE**2 * np.mean((observed * scale) ** 2)
        cautious = ((self.gaps / (1 - self.leverage)) ** 2 + floor) @ self.influence**2
        shares = np.array([a.relative(x) for a, x in zip(problem.axes, optimum.point, strict=True)])
        self.caution = shares * np.sqrt(np.maximum(cautious, np.diag(self.covariance)))

    @property
    def is_at_optimum(self) -> bool:
        """Whether another Gauss-Newton step would move no estimate by a tenth of its error."""
        return bool((np.abs(self.gaps @ self.influence) < 0.1 * self.errors + 1e-6).all())


def central_jacobian(function: Callable[[Floats], Floats], point: Floats) -> Floats:
    steps = _DIFFERENCE_STEP * np.eye(len(point))
    changes = np.array([function(point + h) - function(point - h) for h in steps])
    return changes.T / (2 * _DIFFERENCE_STEP)


def _information(
    problem: Problem, optimum: Optimum, counts: Counts, jacobian: Floats, means: Floats
) -> Floats:
    """The observed information. A finite k adds a last row and column, for its logarithm."""
    observed, k = problem.data.observed, counts.k
    weighted = jacobian * (np.sqrt(observed) / means)[:, None]
    pulls = (1 - observed / means) / (1 + means / k)
    scaled = jacobian / np.sqrt(counts.variances(means))[:, None]
    bends = _curvature(problem, optimum, pulls, scaled.T @ scaled)
    information: Floats = weighted.T @ weighted + bends
    if k == math.inf:
        return information
    information -= jacobian.T @ (jacobian * ((observed + k) / (means + k) ** 2)[:, None])
    mixed = jacobian.T @ ((means - observed) * k / (means + k) ** 2)
    down, here, up = (Counts(k * math.exp(h)).loss(means, observed) for h in (-_K_STEP, 0, _K_STEP))
    return np.block([[information, mixed[:, None]], [mixed, (down - 2 * here + up) / _K_STEP**2]])


def _curvature(problem: Problem, optimum: Optimum, weights: Floats, usual: Floats) -> Floats:
    """The Hessian of weights . expected, which turns the `usual` information into the observed.

    It is measured along the usual information's own axes: steps in beta or gamma alone would bury
    the flattest direction under the error of the steepest. The curve has a kink in a switching
    time, so that one is left out.
    """
    point, hessian = optimum.point, np.zeros_like(usual)
    smooth = [k for k in range(len(point)) if k not in problem.switches]
    if not smooth or not np.isfinite(usual).all():
        return hessian
    sizes, axes = np.linalg.eigh(usual[np.ix_(smooth, smooth)])
    lengths = np.clip(_CURVATURE_STEP / np.sqrt(np.abs(sizes) + 1e-300), *_CURVATURE_STEPS)
    steps = np.zeros((len(smooth), len(point)))
    steps[:, smooth] = (axes * lengths).T

    def along(step: Floats) -> float:
        ends = problem.expected(point + step) + problem.expected(point - step)
        return float(weights @ (ends - 2 * optimum.expected))

    bends = np.diag([along(step) for step in steps])
    for j, k in combinations(range(len(steps)), 2):
        bends[j, k] = bends[k, j] = (along(steps[j] + steps[k]) - bends[j, j] - bends[k, k]) / 2
    hessian[np.ix_(smooth, smooth)] = (axes / lengths) @ bends @ (axes / lengths).T
    return hessian


def _inverse(information: Floats) -> Floats:
    """A direction that the data say nothing about gets a huge variance, and not an exception."""
    if not np.isfinite(information).all():
        return information * np.nan
    sizes, directions = np.linalg.eigh(information)
    inverse: Floats = (directions / np.maximum(sizes, 1e-16 * sizes.max() + 1e-300)) @ directions.T
    return inverse
''',

'sir_xl_bundle.solver.graph': '''"""Directed graphs, each a mapping from a node to those that it leads to."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import TypeVar

_Node = TypeVar("_Node", bound=Hashable)
Edges = Mapping[_Node, Collection[_Node]]


def edges_of(pairs: Iterable[tuple[_Node | None, _Node | None]]) -> dict[_Node, set[_Node]]:
    """A pair with a missing end is no edge."""
    edges: dict[_Node, set[_Node]] = defaultdict(set)
    for origin, target in pairs:
        if origin is not None and target is not None:
            edges[origin].add(target)
    return edges


def reversed_edges(edges: Edges[_Node]) -> dict[_Node, set[_Node]]:
    return edges_of((target, origin) for origin, targets in edges.items() for target in targets)


def reachable(edges: Edges[_Node], starts: Iterable[_Node]) -> dict[_Node, int]:
    """Breadth-first search: each node that the starts lead to, with its distance from them."""
    distances = dict.fromkeys(starts, 0)
    waiting = list(distances)
    for node in waiting:
        for target in edges.get(node, ()):
            if target not in distances:
                distances[target] = distances[node] + 1
                waiting.append(target)
    return distances


def components(nodes: Iterable[_Node], edges: Edges[_Node]) -> list[list[_Node]]:
    """The weakly connected components, in the order of the nodes."""
    links = reversed_edges(edges)
    for origin, targets in edges.items():
        links[origin].update(targets)
    return strong_components(nodes, links)


def strong_components(nodes: Iterable[_Node], edges: Edges[_Node]) -> list[list[_Node]]:
    """The sets of nodes that all lead to one another, in the order of the nodes."""
    backward, waiting, found = reversed_edges(edges), list(nodes), []
    while waiting:
        members = reachable(edges, waiting[:1]).keys() & reachable(backward, waiting[:1]).keys()
        found.append([node for node in waiting if node in members])
        waiting = [node for node in waiting if node not in members]
    return found
''',

'sir_xl_bundle.solver.incidence': '''"""Answers that come straight from counts of new cases, with no model of the population."""
''',

'sir_xl_bundle.solver.incidence.counts': '''"""A list of cases, counts or running totals, as new cases in equal intervals."""

from collections.abc import Callable, Sequence

import numpy as np

from sir_xl_bundle.solver import checks, dates
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.fitting.data import MISSING_CODES
from sir_xl_bundle.solver.incidence.curve import EVEN
from sir_xl_bundle.solver.limits import MAX_ROWS
from sir_xl_bundle.solver.ode.arrays import Indices
from sir_xl_bundle.solver.table import Floats, Table, timeline

KINDS = ("new", "total")
# Times that differ by less than this share of an interval differ by rounding alone.
_ROUNDING = 1e-6
# Beyond this, sums of counts are no longer exact.
_LARGEST = 1e15

_Place = Callable[[int], str]


def count_cases(
    times: Sequence[float],
    counts: Sequence[float] | None = None,
    every: float | None = None,
    kind: str = "new",
    places: Sequence[str] = (),
) -> Table:
    """`t, new Cases`, where each t ends its interval and the first row marks the start.

    Without `counts`, each time is one case. NaN is a missing count, and in the result an interval
    that is incomplete. `places` says where each row is, for messages.
    """

    def place(row: int) -> str:
        return places[row] if places else f"row {row + 1}"

    kind = checks.choice("kind", kind, KINDS)
    every = None if every is None else checks.positive("every", every)
    when = np.array(times, dtype=float)
    if not when.size:
        raise InvalidInput("times is empty. Select a column or a row of times or dates.")
    checks.finite("times", np.abs(when).max())
    are_dates = all(dates.is_date(times[int(k)]) for k in (when.argmin(), when.argmax()))
    if counts is None:
        if kind == "total":
            raise InvalidInput(
                'kind is "total", but counts is left out. Select the totals, or leave kind out.'
            )
        return _from_list(when, every or 1.0, are_dates)
    values = _checked(counts, len(when), place)
    if are_dates and not _is_within_days(when):
        when = np.floor(when)
    distinct, rows, at = np.unique(when, return_index=True, return_inverse=True)
    sums = np.bincount(at, values).astype(float)
    if kind == "total":
        _refuse_false_totals(sums, np.bincount(at), lambda k: place(rows[k]))
        return _from_totals(distinct, sums, every, lambda k: place(rows[k]))
    is_marked = len(distinct) > 1 and np.isnan(values[at == 0]).all()
    return _from_counts(distinct, sums, every, is_marked, lambda k: place(rows[k]))


def _from_list(when: Floats, every: float, are_dates: bool) -> Table:
    """Cases are counted by the day, or by `every` if that is no whole number of days."""
    unit = 1.0 if every % 1 == 0 else every
    # A date stands for its whole day, whatever the hour.
    steps = np.floor(when) if are_dates and unit == 1 else np.ceil(when / unit - _ROUNDING)
    first = steps.min()
    _refuse_too_many(steps.max() - first)
    new = np.bincount((steps - first).astype(np.intp)).astype(float)
    return _added_up((first - 1 + np.arange(len(new) + 1)) * unit, new, round(every / unit))


def _from_counts(
    times: Floats, sums: Floats, every: float | None, is_marked: bool, place: _Place
) -> Table:
    """A first time without a count `is_marked` as the start, as it is in the result."""
    unit = _own_interval(times, every)
    ends, new = _on_every_step(times, sums, unit, place)
    stride = _stride(every, unit, times)
    if is_marked:
        return _added_up(ends, new[1:], stride)
    return _added_up(np.append(ends[0] - unit, ends), new, stride)


def _from_totals(times: Floats, totals: Floats, every: float | None, place: _Place) -> Table:
    """An interval needs only the totals at its two ends."""
    unit = _own_interval(times, every)
    if every is None and _off_step(times, unit).size:
        return _result(times, np.diff(totals))
    ends, totals = _on_every_step(times, totals, unit, place)
    stride = _stride(every, unit, times)
    return _result(_every(ends, stride), np.diff(_padded(totals, stride)[::stride]))


def _added_up(ends: Floats, new: Floats, stride: int) -> Table:
    """`ends` begins with the start, and each interval takes `stride` of the counts."""
    kept = _every(ends, stride)
    whole = _padded(np.append(np.nan, new), stride)[1:]
    return _result(kept, whole.reshape(-1, stride).sum(axis=1))


def _result(ends: Floats, new: Floats) -> Table:
    if np.isnan(new).all():
        raise InvalidInput(
            "no interval is complete: each has a missing count or row, or runs past the data. "
            "Use a shorter every, or add the missing rows, with 0 if there were no new cases."
        )
    return timeline(ends, ("new Cases",), np.append(np.nan, new)[:, None])


def _every(ends: Floats, stride: int) -> Floats:
    """Each `stride`th time, going on past the data to end the last interval."""
    _refuse_too_many(stride)
    kept, short = ends[::stride], -(len(ends) - 1) % stride
    if not short:
        return kept
    return np.append(kept, ends[-1] + short * (ends[-1] - ends[0]) / (len(ends) - 1))


def _padded(values: Floats, stride: int) -> Floats:
    """With NaN after the data, so that the last value ends an interval."""
    return np.append(values, np.full(-(len(values) - 1) % stride, np.nan))


def _own_interval(times: Floats, every: float | None) -> float:
    """The shortest time between rows that is at all common. Longer ones have rows missing."""
    gaps = np.sort(np.diff(times))
    if not gaps.size:
        return every or 1.0
    short = gaps[(len(gaps) - 1) // 4]
    alike = gaps[np.abs(gaps / short - 1) <= EVEN]
    return float(short if np.ptp(alike) == 0 else alike.mean())


def _off_step(times: Floats, unit: float) -> Indices:
    """The times that do not follow the one before by a whole number of intervals."""
    steps = np.diff(times) / unit
    return 1 + np.flatnonzero(np.abs(steps - np.maximum(np.rint(steps), 1)) > EVEN)


def _on_every_step(
    times: Floats, values: Floats, unit: float, place: _Place
) -> tuple[Floats, Floats]:
    """With a NaN at each time that has no row."""
    for k in _off_step(times, unit)[:1]:
        raise InvalidInput(
            f"{place(k)} comes {times[k] - times[k - 1]:.4g} after the time before, where others "
            f"come {unit:.4g} after. Correct that time, or give every day a row. SIR_FIT takes "
            "uneven times as they are."
        )
    steps = np.append(0, np.rint(np.diff(times) / unit).cumsum())
    _refuse_too_many(steps[-1])
    filled = np.full(int(steps[-1]) + 1, np.nan)
    filled[steps.astype(np.intp)] = values
    return np.interp(np.arange(len(filled)), steps, times), filled


def _stride(every: float | None, unit: float, times: Floats) -> int:
    """How many of the data's own intervals make one of `every`."""
    if every is None:
        return 1
    steps = np.diff(times) / unit
    is_exact = np.allclose(steps, np.rint(steps), rtol=0, atol=_ROUNDING)
    stride = max(1, round(every / unit))
    if abs(every / unit - stride) > (1e-3 if is_exact else EVEN):
        raise InvalidInput(
            f"every is {every:.6g}, but the rows are {unit:.6g} apart, and a count cannot be "
            f"split. Enter a multiple of that, such as {stride * unit:.6g}, or leave every out."
        )
    return stride


def _is_within_days(when: Floats) -> bool:
    """Whether the rows come at fixed hours, several a day. Otherwise the hour means nothing."""
    times = np.unique(when)
    unit = _own_interval(times, None)
    return unit < 1 - 2 * EVEN and not _off_step(times, unit).size


def _checked(counts: Sequence[float], rows: int, place: _Place) -> Floats:
    values = np.array(counts, dtype=float)
    if len(values) != rows:
        raise InvalidInput(
            f"counts has {len(values):,} values for {rows:,} times. Make them the same length."
        )
    for k in np.flatnonzero((np.abs(values) > _LARGEST) | np.isin(values, MISSING_CODES))[:1]:
        raise InvalidInput(
            f"{place(k)} is {values[k]:.10g}, which cannot be a count. Leave a missing count "
            "blank, and take a correction off the rows before it."
        )
    if np.isnan(values).all():
        raise InvalidInput("every count is missing. Select the counts, or leave counts out.")
    return values


def _refuse_false_totals(totals: Floats, rows: Indices, place: _Place) -> None:
    """A group's absence, or a row given twice, would read as a burst of cases."""
    usual = np.bincount(rows).argmax()
    for k in np.flatnonzero(rows != usual)[:1]:
        raise InvalidInput(
            f"the time of {place(k)} has {rows[k]} row(s), where most have {usual}. Totals are "
            "added only if each group has one row at each time. Delete a repeated row, or add a "
            "missing one."
        )
    highest = np.fmax.accumulate(totals)
    for k in np.flatnonzero((totals < highest / 2) & (totals < highest - 5))[:1]:
        raise InvalidInput(
            f"the total falls from {highest[k]:.10g} to {totals[k]:.10g} at {place(k)}, too far "
            'for a correction. If these are new cases, set kind to "new". If that total is '
            "missing, leave it blank."
        )


def _refuse_too_many(intervals: float) -> None:
    if intervals >= MAX_ROWS:
        raise InvalidInput(
            f"there would be {intervals:.7g} intervals, and the limit is {MAX_ROWS:,}. Check "
            "every, and the earliest and the latest time."
        )
''',

'sir_xl_bundle.solver.incidence.curve': '''"""Counts of new cases in order of time, checked for what no count can be."""

from dataclasses import dataclass

import numpy as np

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.fitting.data import LIST_OF_CASES, Series
from sir_xl_bundle.solver.limits import MAX_OBSERVATIONS
from sir_xl_bundle.solver.table import Floats

# Calendar months, and weeks written as fractions of a year, stay this close to one length.
EVEN = 0.12


@dataclass(frozen=True)
class EpidemicCurve:
    """A NaN count is missing. `interval` is the usual time from one row to the next."""

    times: Floats
    counts: Floats
    places: list[str]
    interval: float

    @classmethod
    def of(cls, series: Series) -> "EpidemicCurve":
        times, counts = np.array(series.times, dtype=float), np.array(series.values, dtype=float)
        if len(times) != len(counts):
            raise InvalidInput(
                f"counts has {len(counts):,} values for {len(times):,} times. "
                "Make them the same length."
            )
        places = series.places or [f"counts row {k + 1}" for k in range(len(counts))]
        for k in np.flatnonzero(~np.isfinite(times) | np.isinf(counts))[:1]:
            checks.finite("times", times[k])
            checks.finite(places[k], counts[k])
        for k in np.flatnonzero(counts < 0)[:1]:
            raise InvalidInput(
                f"{places[k]} is {counts[k]:.10g}, which cannot be a count. Take a correction off "
                "the rows before it, leave it blank, or add up longer intervals with SIR_COUNTS."
            )
        if len(times) > 2 and (counts == 1).all():
            raise InvalidInput(LIST_OF_CASES)
        steps = np.sort(np.diff(np.unique(times)))
        if len(steps) < 2 or len(times) > MAX_OBSERVATIONS:
            raise InvalidInput(
                f"the counts have {len(times):,} rows at {len(np.unique(times)):,} different "
                f"times. Give from 3 to {MAX_OBSERVATIONS:,} rows, each at its own time. "
                "SIR_COUNTS adds rows up."
            )
        order = np.argsort(times, kind="stable")
        usual = float(steps[(len(steps) - 1) // 2])
        return cls(times[order], counts[order], [places[k] for k in order], usual)

    def unevenness(self) -> str | None:
        """The first row that does not follow the one before by the usual interval, and its mend."""
        steps = np.diff(self.times)
        for k in np.flatnonzero(steps == 0)[:1]:
            return (
                f"{self.places[k + 1]} has the same time as {self.places[k]}. Add such rows up "
                "with SIR_COUNTS, and use its result."
            )
        for k in np.flatnonzero(np.abs(steps / self.interval - 1) > EVEN)[:1]:
            return (
                f"{self.places[k + 1]} comes {steps[k]:.4g} after the row before, where most come "
                f"{self.interval:.4g} after. Use the result of SIR_COUNTS, which has a row for "
                "every interval. If that count covers the whole gap, first make it blank."
            )
        return None
''',

'sir_xl_bundle.solver.incidence.generation_time': '''"""The time from one infection to those that it causes, as a gamma distribution."""

import math
from dataclasses import dataclass

import numpy as np

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.table import Floats

# A standard deviation below this share of the mean is a fixed time, to every digit shown.
_AS_GOOD_AS_FIXED = 1e-7


@dataclass(frozen=True)
class GenerationTime:
    mean: float
    sd: float

    @classmethod
    def of(cls, mean: float, sd: float | None) -> "GenerationTime":
        """With no `sd` it is exponential, as in SIR."""
        checks.positive("generation_time", mean)
        return cls(mean, mean if sd is None else checks.non_negative("generation_sd", sd))

    def reproduction_number(self, growth_rate: float) -> float:
        """R = (1 + r sd^2 / T)^(T^2 / sd^2), of Wallinga and Lipsitch (2007).

        It is 0 for a fall that is as fast as the cases that exist could bring about, or faster.
        """
        scale = self.sd**2 / self.mean
        if growth_rate * scale <= -1:
            return 0.0
        is_fixed = self.sd < _AS_GOOD_AS_FIXED * self.mean
        exponent = growth_rate if is_fixed else math.log1p(growth_rate * scale) / scale
        with np.errstate(over="ignore"):
            return float(np.exp(exponent * self.mean))

    def reproduction_number_derivative(self, growth_rate: float) -> float:
        base = self.mean + growth_rate * self.sd**2
        return self.reproduction_number(growth_rate) * self.mean**2 / base if base > 0 else math.nan

    def weights(self, interval: float, count: int) -> Floats:
        """The share of infections caused 0, 1, 2... intervals later. The mean must exceed one.

        As in Cori and others (2013, web appendix 11): one interval plus a gamma variable X, shared
        between the two nearest whole numbers. That is the second difference of E[max(k - X, 0)].
        """
        from scipy.special import gammainc

        mean, sd = self.mean / interval - 1, self.sd / interval
        lags = np.maximum(np.arange(-2.0, count), 0.0)
        if sd < _AS_GOOD_AS_FIXED * mean:
            shortfall = np.maximum(lags - mean, 0.0)
        else:
            shape, scaled = (mean / sd) ** 2, lags * mean / sd**2
            shortfall = lags * gammainc(shape, scaled) - mean * gammainc(shape + 1, scaled)
        return np.asarray(np.maximum(np.diff(shortfall, 2), 0.0), dtype=float)
''',

'sir_xl_bundle.solver.incidence.growth': '''"""The exponential growth rate of counts of new cases, and what follows from it."""

import math

import numpy as np

from sir_xl_bundle.solver.errors import FitFailed, InvalidInput
from sir_xl_bundle.solver.fitting.data import Series
from sir_xl_bundle.solver.fitting.engine import Estimate, Fit
from sir_xl_bundle.solver.fitting.losses import Counts
from sir_xl_bundle.solver.incidence.curve import EpidemicCurve
from sir_xl_bundle.solver.incidence.generation_time import GenerationTime
from sir_xl_bundle.solver.incidence.regression import Regression, regress
from sir_xl_bundle.solver.table import Floats

_NONE = Estimate(math.nan, math.nan, math.nan, math.nan)
# The standard normal's 97.5% and 99.5% points.
_Z_95, _Z_99 = 1.959963984540054, 2.5758293035489004
# Fewer rows than this cannot show that they bend, or that their errors run together.
_FEWEST_TO_BEND, _FEWEST_TO_RUN = 4, 12
# The Wald interval needs about this many cases.
_FEWEST_CASES = 10
# A standard error above this, in a logarithm, says nothing.
_WIDEST_LOG_ERROR = 3.0
# In log k, for the curvature of the likelihood.
_STEP = 0.05
# Residuals that vary this little are the rounding of an exact curve.
_ROUNDING = 0.1


def estimate_growth(
    series: Series, generation_time: float | None = None, generation_sd: float | None = None
) -> Fit:
    """growth_rate, doubling_time, halving_time, reproduction_number and k. NaN does not apply."""
    if generation_time is None and generation_sd is not None:
        raise InvalidInput("generation_sd is given without generation_time. Give both, or neither.")
    generation = (
        None if generation_time is None else GenerationTime.of(generation_time, generation_sd)
    )
    curve = EpidemicCurve.of(series)
    is_counted = ~np.isnan(curve.counts)
    times, counts = curve.times[is_counted], curve.counts[is_counted]
    _refuse_too_few(times, counts)
    half_span = float(np.ptp(times)) / 2
    scaled = (times - times[0]) / half_span - 1
    line = regress(np.vander(scaled, 2, increasing=True), counts)
    error, margin = _error_and_margin(line, 0.95, _Z_95)
    slope = float(line.coefficients[1])
    rate = Estimate(*(x / half_span for x in (slope, error, slope - margin, slope + margin)))
    reversed_rate = Estimate(-rate.value, rate.std_error, -rate.upper_95, -rate.lower_95)
    estimates = {
        "growth_rate": rate,
        "doubling_time": _doubling_time(rate),
        "halving_time": _doubling_time(reversed_rate),
        "reproduction_number": _reproduction_number(rate, generation) if generation else _NONE,
        "k": _dispersion_parameter(line, counts),
    }
    fault = (
        curve.unevenness()
        or _too_small(counts)
        or _bend(scaled, counts, half_span)
        or _waves(line, counts)
        or _too_fast_a_fall(rate, generation)
    )
    loss = line.noise.loss(line.expected, counts)
    return Fit(estimates, loss, len(counts), f"warning: {fault}" if fault else "ok")


def _refuse_too_few(times: Floats, counts: Floats) -> None:
    counted, with_cases = len(np.unique(times)), len(np.unique(times[counts > 0]))
    if counted < 3 or with_cases < 2:
        raise InvalidInput(
            f"there are counts at {counted} time(s), and cases at {with_cases}. A growth rate "
            "needs counts at 3 times or more, and cases at 2. Select a longer period."
        )


def _error_and_margin(fit: Regression, level: float, normal_quantile: float) -> tuple[float, float]:
    """Of the last coefficient. Maximum likelihood puts the noise too low in a short series, so it
    is scaled by Pearson's statistic, with Student's t, but never to less than the plain figure."""
    from scipy.special import stdtrit

    plain = math.sqrt(fit.covariance[-1, -1])
    scaled = plain * math.sqrt(fit.dispersion)
    quantile = float(stdtrit(len(fit.expected) - len(fit.coefficients), (1 + level) / 2))
    return max(plain, scaled), max(normal_quantile * plain, quantile * scaled)


def _doubling_time(rate: Estimate) -> Estimate:
    if rate.value <= 1e-9 * rate.std_error:
        return _NONE
    value = math.log(2) / rate.value
    longest = math.log(2) / rate.lower_95 if rate.lower_95 > 0 else math.nan
    return Estimate(
        value, value * rate.std_error / rate.value, math.log(2) / rate.upper_95, longest
    )


def _reproduction_number(rate: Estimate, generation: GenerationTime) -> Estimate:
    value, lower, upper = map(
        generation.reproduction_number, (rate.value, rate.lower_95, rate.upper_95)
    )
    error = generation.reproduction_number_derivative(rate.value) * rate.std_error
    return Estimate(value, error, lower, upper) if value else _NONE


def _dispersion_parameter(fit: Regression, counts: Floats) -> Estimate:
    k = fit.noise.k
    if k == math.inf:
        return _NONE
    losses = [Counts(k * math.exp(x)).loss(fit.expected, counts) for x in (-_STEP, 0, _STEP)]
    information = float(np.diff(losses, 2)[0]) / _STEP**2
    if not information > _WIDEST_LOG_ERROR**-2:
        return Estimate(k, math.nan, math.nan, math.nan)
    error = information**-0.5
    return Estimate(k, k * error, k * math.exp(-_Z_95 * error), k * math.exp(_Z_95 * error))


def _too_small(counts: Floats) -> str | None:
    if counts.max() < 1:
        return "these are shares, not counts. Multiply them by the population."
    if counts.sum() < _FEWEST_CASES:
        return (
            f"there are only {counts.sum():.3g} cases, too few to trust the interval. "
            "Select a longer period, if there is one."
        )
    return None


def _bend(scaled: Floats, counts: Floats, half_span: float) -> str | None:
    """A test of a quadratic term, at 1%."""
    if len(np.unique(scaled)) < _FEWEST_TO_BEND:
        return None
    try:
        parabola = regress(np.vander(scaled, 3, increasing=True), counts)
    except FitFailed:  # the sharper the bend, the better it fits
        return (
            "growth is not exponential, as the cases all fall in a short part of the period. "
            "Select only the rows in which they rise, or fall."
        )
    _, slope, curvature = parabola.coefficients
    if abs(curvature) <= _error_and_margin(parabola, 0.99, _Z_99)[1]:
        return None
    first, last = (slope - 2 * curvature) / half_span, (slope + 2 * curvature) / half_span
    return (
        f"growth is not exponential: the rate goes from about {first:.2g} at the start to "
        f"{last:.2g} at the end, so these figures are an average. Select a shorter period, or "
        "follow the change with SIR_RT."
    )


def _waves(line: Regression, counts: Floats) -> str | None:
    """A test of the residuals' autocorrelation at lag 1, at 0.5%."""
    residuals = line.noise.deviances(line.expected, counts)
    if len(counts) < _FEWEST_TO_RUN or residuals.var() < _ROUNDING:
        return None
    residuals -= residuals.mean()
    if residuals[1:] @ residuals[:-1] <= _Z_99 * (residuals @ residuals) / math.sqrt(len(counts)):
        return None
    typical = float(np.median(np.abs(counts / line.expected - 1)))
    return (
        f"growth is not exponential: the counts stay above or below the curve for rows on end, "
        f"typically by {typical:.0%}, so the interval is too narrow. Select a shorter period; if "
        "they follow the days of the week, add them up by week with SIR_COUNTS."
    )


def _too_fast_a_fall(rate: Estimate, generation: GenerationTime | None) -> str | None:
    if generation is None or generation.reproduction_number(rate.value) > 0:
        return None
    return (
        "the counts fall faster than this generation time allows, even with no transmission. "
        "Give generation_time in the unit of the times, and give a smaller generation_sd."
    )
''',

'sir_xl_bundle.solver.incidence.regression': '''"""Negative binomial regression with a logarithmic link."""

import math
from dataclasses import dataclass

import numpy as np

from sir_xl_bundle.solver.errors import FitFailed
from sir_xl_bundle.solver.fitting.losses import Counts, likeliest_counts
from sir_xl_bundle.solver.table import Floats

_MOST_STEPS, _MOST_ROUNDS = 200, 25
# Changes, in the logarithms of the expected counts and of k, that end the iterations.
_SETTLED, _K_SETTLED = 1e-10, 1e-3
# No step multiplies an expected count by more than e to this power.
_LONGEST_STEP = 2.0


@dataclass(frozen=True)
class Regression:
    """`covariance` is the inverse of the Fisher information, and `dispersion` Pearson's statistic
    for each degree of freedom."""

    coefficients: Floats
    covariance: Floats
    expected: Floats
    noise: Counts
    dispersion: float


def regress(design: Floats, observed: Floats) -> Regression:
    """Maximum likelihood, by turns for the coefficients and for k. The first column is ones."""
    coefficients = np.linalg.lstsq(design, np.log(observed + 0.1 * observed.mean()))[0]
    noise = Counts()
    coefficients = _newton(design, observed, noise, coefficients)
    for _ in range(_MOST_ROUNDS):
        before, noise = noise, likeliest_counts(_expected(design, coefficients), observed)
        coefficients = _newton(design, observed, noise, coefficients)
        if math.isclose(noise.k, before.k, rel_tol=_K_SETTLED):
            break
    expected = _expected(design, coefficients)
    variances = noise.variances(expected)
    covariance = np.linalg.pinv((design.T * (expected / (1 + expected / noise.k))) @ design)
    pearson = float(((observed - expected) ** 2 / variances).sum())
    freedom = len(observed) - design.shape[1]
    return Regression(coefficients, covariance.astype(float), expected, noise, pearson / freedom)


def _expected(design: Floats, coefficients: Floats) -> Floats:
    return np.exp(np.clip(design @ coefficients, -600, 300))


def _newton(design: Floats, observed: Floats, noise: Counts, coefficients: Floats) -> Floats:
    """The log-likelihood is concave in the coefficients, so there is one maximum at most."""
    for _ in range(_MOST_STEPS):
        expected = _expected(design, coefficients)
        spread = 1 + expected / noise.k
        score = design.T @ ((observed - expected) / spread)
        curvature = expected * (1 + observed / noise.k) / spread**2
        step = np.linalg.lstsq((design.T * curvature) @ design, score)[0]
        # Where next to nothing is expected or seen, a long step changes nothing.
        matters = (observed > 0) | (_expected(design, coefficients + step) > 1e-9 * observed.max())
        length = float(np.abs(design @ step)[matters].max())
        coefficients = coefficients + step * _LONGEST_STEP / max(length, _LONGEST_STEP)
        if length < _SETTLED:
            return coefficients
    raise FitFailed("no one rate suits these counts. Select a period in which they rise or fall.")
''',

'sir_xl_bundle.solver.incidence.renewal': '''"""The reproduction number over time, from the renewal equation (Cori and others, 2013).

Counts are Poisson with mean R times the infectiousness, which is the earlier counts weighted by
the generation time. With R constant over a window and a gamma prior, the posterior is gamma.
"""

import numpy as np

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.fitting.data import Series
from sir_xl_bundle.solver.incidence.curve import EpidemicCurve
from sir_xl_bundle.solver.incidence.generation_time import GenerationTime
from sir_xl_bundle.solver.table import Floats, Table, timeline

# EpiEstim's default prior, which has a mean and a standard deviation of 5.
_PRIOR_SHAPE, _PRIOR_SCALE = 1.0, 5.0
# With fewer cases in a window, the posterior's coefficient of variation is above 0.3.
_FEWEST_CASES = 11
# A missing count stops mattering once it has less than this share of the generation time left.
_NEGLIGIBLE_WEIGHT = 0.01
# Below this much infectiousness, in cases, the answer would be the prior's.
_LEAST_INFECTIOUSNESS = 1 / _PRIOR_SCALE


def estimate_rt(
    series: Series, generation_time: float, generation_sd: float | None = None, window: float = 7
) -> Table:
    """t, Rt, lower_95 and upper_95 for the `window` rows that end at each time, or NaN."""
    from scipy.special import gammaincinv

    curve, generation = EpidemicCurve.of(series), GenerationTime.of(generation_time, generation_sd)
    rows = checks.whole("window", window, 1)
    if fault := curve.unevenness():
        raise InvalidInput(fault)
    interval = float(np.ptp(curve.times)) / (len(curve.times) - 1)
    if generation.mean <= interval * (1 + 1e-9):
        raise InvalidInput(
            f"generation_time is {generation.mean:.4g}, no longer than the {interval:.4g} between "
            "rows, so the counts cannot show who infected whom. Give it in the unit of the "
            "times; if it is, use counts over shorter intervals, or SIR_GROWTH."
        )
    first = int(np.isnan(curve.counts).argmin())  # blank rows may lead up to the first count
    counts = curve.counts[first:]
    if rows >= len(counts):
        raise InvalidInput(
            f"window is {rows:,} rows, and the counts have only {len(counts) - 1:,} after the "
            "first. Give a shorter window, or more counts."
        )
    cases, infectiousness = _window_sums(counts, generation.weights(interval, len(counts)), rows)
    row = np.arange(1, len(counts) + 1)
    is_late_enough = (row > rows) & (row > generation.mean / interval)
    is_known = is_late_enough & (cases >= _FEWEST_CASES) & (infectiousness > _LEAST_INFECTIOUSNESS)
    shape = _PRIOR_SHAPE + cases[is_known, None]
    rate = 1 / _PRIOR_SCALE + infectiousness[is_known, None]
    found = np.full((len(curve.times), 3), np.nan)
    found[first:][is_known] = np.hstack([shape, gammaincinv(shape, [0.025, 0.975])]) / rate
    return timeline(curve.times, ("Rt", "lower_95", "upper_95"), found)


def _window_sums(counts: Floats, weights: Floats, window: int) -> tuple[Floats, Floats]:
    """The cases and the infectiousness in each window; NaN where a missing count would matter."""
    is_missing = np.isnan(counts)
    infectiousness = _weighted_past(np.where(is_missing, 0.0, counts), weights)
    if is_missing.any():
        unknown = _weighted_past(is_missing.astype(float), weights)
        infectiousness[unknown > _NEGLIGIBLE_WEIGHT] = np.nan
    ones = np.ones(window)
    return _weighted_past(counts, ones), _weighted_past(infectiousness, ones)


def _weighted_past(values: Floats, weights: Floats) -> Floats:
    return np.asarray(np.convolve(values, weights)[: len(values)], dtype=float)
''',

'sir_xl_bundle.solver.limits': '''"""The sizes beyond which a call is refused, so that no input freezes a spreadsheet."""

MAX_ROWS = 1_000_000
MAX_FIXED_STEPS = 5_000_000
MAX_COMPARTMENTS = 50
MAX_FLOWS = 200
MAX_RATE_LENGTH = 1_000
MAX_NESTING = 50
MAX_RESTARTS = 5_000
MAX_OBSERVATIONS = 10_000
MAX_FITTED = 12
MAX_EQUATION_LENGTH = 20_000
MAX_LINES = 1_000
# Terms of all the equations, multiplied out.
MAX_TERMS = 5_000
# Names, numbers and signs that writing out the formulas may add to a model, and how deep they lie.
MAX_SUBSTITUTED = 50_000
MAX_FORMULA_DEPTH = 100
MAX_GROUPS = 20
MAX_GROUPED_COMPARTMENTS = 200
MAX_POINTS = 10_000
MAX_METRICS = 12
MAX_RUNS = 100_000
''',

'sir_xl_bundle.solver.model': '''"""From text to a Model. Nothing here integrates."""
''',

'sir_xl_bundle.solver.model.bounds': '''"""The least and the most that a value may be, from the min and max beside it in values."""

import math
from typing import NamedTuple

from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.model.inputs import Entry
from sir_xl_bundle.solver.model.model import Model


class Bounds(NamedTuple):
    """None is a bound that was not given. `place` is where messages say that they are."""

    minimum: float | None = None
    maximum: float | None = None
    place: str = "values"


def bounds_of(model: Model, name: str) -> Bounds:
    """The checked bounds of a parameter, or of a compartment's initial value."""
    vocabulary = model.reading_with(()).vocabulary
    label = vocabulary.starts.get(name) or vocabulary.values.find_needed(name)
    entry = vocabulary.values[label] if label else Entry(None)
    if entry.fault_in_bounds:
        raise InvalidInput(entry.fault_in_bounds)
    return checked(name, Bounds(entry.minimum, entry.maximum, entry.place))


def checked(name: str, bounds: Bounds) -> Bounds:
    least = -math.inf if bounds.minimum is None else bounds.minimum
    most = math.inf if bounds.maximum is None else bounds.maximum
    subject = f"{quoted(name, 24)} in {bounds.place}"
    if not (least < math.inf and most > -math.inf):
        raise InvalidInput(f"{subject} has a bound that no number can meet. Correct or delete it.")
    if least > most:
        raise InvalidInput(
            f"{subject} has a min of {least:.10g}, above its max of {most:.10g}. Swap them, or "
            "correct one."
        )
    return bounds
''',

'sir_xl_bundle.solver.model.checks': '''"""What a model that can be read may still have wrong: errors refuse it, and notes do not."""
''',

'sir_xl_bundle.solver.model.checks.calendar': '''"""Refuses a model that mixes dates with day numbers.

With dates t is about 46,000, so t<15 is never true and EXP(-0.02*t) is nothing. A rate makes sense
only if t meets another date first, as in t<lockdown or t-t0, or goes round, as in COS and MOD.
"""

import math
from typing import NamedTuple

from sir_xl_bundle.solver import dates
from sir_xl_bundle.solver.dates import Date
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.expression import ast
from sir_xl_bundle.solver.expression.ast import START, STATES, TIMES, Node
from sir_xl_bundle.solver.expression.evaluation import Point
from sir_xl_bundle.solver.expression.operators import COMPARISONS, having
from sir_xl_bundle.solver.model.system import System


class _Line(NamedTuple):
    """slope * (t - zero): a use of t that has not yet met a date."""

    slope: float
    zero: float


class _Mixed(Exception):
    """Its argument is the time that does not belong."""


def check_times(system: System, t_start: float, t_end: float) -> None:
    if not (system.events or system.uses & TIMES):
        return
    start = system.start(t_start)
    for event in system.events:
        time = start.value_or_nan(event.time)
        if _is_date(event.time, system):
            time = Date(time)
        if dates.is_day_number_beside(time, t_start) and (time > 0 or event.target.kind == "state"):
            raise InvalidInput(
                f"{event.place} is at {dates.shown_time(time)}, but t_start is "
                f"{dates.shown_time(t_start)}. Give the change a date, or count days in both."
            )
        if dates.is_date(t_start) and dates.packed_date(time):
            raise InvalidInput(f"{event.place} is at {time:.0f}. Write a date like 2024-01-31.")
        if dates.is_date_beside(time, t_end):
            raise InvalidInput(
                f"{event.place} is at {dates.shown_time(time)}, but t_start is "
                f"{dates.shown_time(t_start)}. Give the change a day number, or use dates in both."
            )
    if system.uses & TIMES:
        _check_rates(system, start, t_start, t_end)


def refuse_dates_as_numbers(system: System, places: dict[str, str]) -> None:
    if not any(isinstance(value, Date) for value in system.parameter_values):
        return

    def stray(node: Node) -> Node | None:
        """A date that is not compared with, or taken from, t or another date."""
        if not node.parts:
            return node if node.kind == "parameter" and _is_date(node, system) else None
        joins = node.kind in ("sum", *having("compares"))
        moments = (part for part in ast.walk(node) if _is_date(part, system) or part.kind in TIMES)
        if joins and len(list(moments)) > 1:
            return None
        return next(filter(None, map(stray, node.parts)), None)

    for node in filter(None, map(stray, [*system.initial, *(f.rate for f in system.transfers)])):
        name, value = system.parameters[int(node.value)], system.parameter_values[int(node.value)]
        raise dates.typed_fraction(f"{name[:24]} in {places[name]}", value)


def _is_date(node: Node, system: System) -> bool:
    value = system.parameter_values[int(node.value)] if node.kind == "parameter" else node.value
    return isinstance(value, Date)


def _check_rates(system: System, start: Point, t_start: float, t_end: float) -> None:
    reader = _Reader(system, start, t_start, t_end)
    for flow in system.transfers:
        try:
            if flow.rate.kind != "time":  # a rate that is t itself can mean nothing else
                reader.finish(reader.line(flow.rate))
        except _Mixed as mixed:
            subject, (time, *against_elapsed) = f"the rate of {system.describe(flow)}", mixed.args
            if against_elapsed:
                raise InvalidInput(
                    f"{subject} sets elapsed against {dates.shown_time(time)}. Compare t with a "
                    "date, and elapsed with a number of days."
                ) from None
            if dates.is_date(t_start):
                raise InvalidInput(
                    f"{subject} takes t for a day number, but t_start is "
                    f"{dates.shown_time(t_start)}. Write elapsed for the days since t_start, or "
                    "compare t with a date, as in t<DATE(2020,3,16)."
                ) from None
            raise InvalidInput(
                f"{subject} sets t against {dates.shown_time(time)}, but t_start is "
                f"{dates.shown_time(t_start)}. Use dates in both, or day numbers in both."
            ) from None


class _Reader:
    def __init__(self, system: System, start: Point, t_start: float, t_end: float) -> None:
        self.system = system
        self.value, self.t_start, self.t_end = start.value_or_nan, t_start, t_end

    def line(self, node: Node) -> _Line | None:
        kind, parts = node.kind, node.parts
        if kind in TIMES:
            return _Line(1.0, 0.0)
        if not ast.kinds(node) & TIMES:
            return None
        if kind in having("periodic"):
            if kind == "MOD":
                self.line(parts[0])
            return None
        if kind in COMPARISONS:
            self.compare(*parts)
            return None
        if kind in ("MIN", "MAX") and len(parts) == 2:
            self.compare(*parts)
        found = [self.line(part) for part in parts]
        lines = [line for line in found if line]
        rest = [part for part, line in zip(parts, found, strict=True) if not line]
        if not lines:
            return None
        if kind in ("MIN", "MAX", "IF"):
            return lines[0]
        if kind == "minus":
            return _Line(-lines[0].slope, lines[0].zero)
        if kind == "sum" and all(map(ast.is_constant, rest)):
            return self.shifted(lines, rest)
        if kind == "sum" and any(not ast.kinds(part) & STATES for part in rest):
            return None  # t - MOD(t,7) and t - IF(t<a,b,c) cannot be judged
        if kind == "product" and len(lines) == 1 and all(map(ast.is_constant, rest)):
            return _Line(lines[0].slope * self.value(Node(kind, tuple(rest))), lines[0].zero)
        self.finish(lines[0])
        return None

    def compare(self, left: Node, right: Node) -> None:
        for one, other in ((left, right), (right, left)):
            level = self.value(other) if START in ast.walk(one) and ast.is_constant(other) else 0.0
            if dates.is_date_beside(level, self.t_end - self.t_start):
                raise _Mixed(level, "elapsed")
        line = self.line(ast.difference(left, right))
        if line and line.zero > 0:  # t>0 is true throughout on either reading
            self.finish(line)

    def shifted(self, lines: list[_Line], constants: list[Node]) -> _Line | None:
        slope, offset = sum(line.slope for line in lines), sum(map(self.value, constants))
        if not slope or not math.isfinite(slope + offset):
            return None
        zero = (sum(line.slope * line.zero for line in lines) - offset) / slope
        if zero > 0 and sum(_is_date(n, self.system) for c in constants for n in ast.walk(c)) == 1:
            zero = Date(zero)
        if abs(slope) == 1 and dates.is_date_beside(zero, self.t_end):
            raise _Mixed(zero)
        return _Line(slope, zero) if dates.is_day_number_beside(zero, self.t_start) else None

    def finish(self, line: _Line | None) -> None:
        if line and line.slope and dates.is_date(self.t_start):
            raise _Mixed(line.zero)
''',

'sir_xl_bundle.solver.model.checks.errors': '''"""Refuses rates that can be solved, but cannot be what was meant."""

from collections.abc import Iterator

from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.expression import ast
from sir_xl_bundle.solver.expression.ast import TIME, ZERO, Node
from sir_xl_bundle.solver.expression.evaluation import Point
from sir_xl_bundle.solver.expression.operators import having
from sir_xl_bundle.solver.model.parse.vocabulary import Formula
from sir_xl_bundle.solver.model.system import System, Transfer

_CLOCK = Node("clock")


def refuse_backward_flow(system: System, flow: Transfer, rate: Formula, start: Point) -> None:
    """A flow already takes people from its source, so it has no use for the equation's minus."""
    if flow.source is None or not all(_signs(rate.tree)):
        return
    everyone = system.point(start.parameters, start.t, [value or 1.0 for value in start.columns])
    if everyone.value_or_nan(flow.rate) < 0:
        source = system.columns[flow.source][:20]
        raise rate.refusal(
            f"is negative. A flow already takes people out of {source}: drop the minus sign or, "
            "to go the other way, swap from and to as well."
        )


def with_clock(rate: Node) -> Node:
    """The rate with "clock" for t in each test for an instant, such as t=10 or MOD(t,7)=0."""
    if rate.kind in ("=", "<>") and _is_instant(rate):
        return ast.with_leaves(rate, lambda leaf: _CLOCK if leaf == TIME else leaf)
    if not rate.parts:
        return rate
    parts = tuple([with_clock(part) for part in rate.parts])
    if rate.kind == "IF" and rate.parts[0].kind in ("=", "<>") and _guards_a_division(rate):
        parts = (rate.parts[0], *parts[1:])
    return Node(rate.kind, parts)


def instants(system: System, start: Point) -> Iterator[str]:
    """What an adaptive method would pass over in silence."""
    if "clock" not in system.uses and "=" not in system.uses:
        return
    for flow in system.transfers:
        subject = f"the rate of {system.describe(flow)} tests for an instant"
        if "clock" in ast.kinds(flow.rate):
            yield (
                f"{subject}, in which nobody moves. To move people at one time, set their "
                'compartments in changes, as in 10, "S", "S/2". For a whole day, test AND(t>=10, '
                "t<11)."
            )
        for test in ast.walk(flow.rate):
            if test.kind == "=" and _passes_through(test, start):
                yield f"{subject}: a compartment only passes through a number. Write >= or <=."


def refuse_instants(system: System) -> None:
    for complaint in system.instants[:1]:
        raise InvalidInput(complaint)


def _signs(rate: Node) -> Iterator[bool]:
    """For each term, whether it is written with a minus."""
    for sign, term in ast.signed_terms(rate):
        marks = sum(factor.kind == "minus" or factor.value < 0 for factor in ast.factors(term))
        yield (sign < 0) != (marks % 2 == 1)


def _is_instant(test: Node) -> bool:
    """t - MOD(t,1) = 10 and MAX(t-10,0) = 0 hold for a while, and are not instants."""
    if sum(node == TIME for node in ast.walk(test)) != 1:
        return False
    timed = (node for part in test.parts for node in ast.walk(part) if "time" in ast.kinds(node))
    return all(node.kind in having("never_flat") or node == TIME for node in timed)


def _guards_a_division(choice: Node) -> bool:
    """IF(t=0, 1, SIN(t)/t)."""
    return any(
        node.kind in having("pole") and "time" in ast.kinds(node)
        for branch in choice.parts[1:]
        for node in ast.walk(branch)
    )


def _passes_through(test: Node, start: Point) -> bool:
    """A compartment can rest at zero, or where it starts."""
    for column, level in (test.parts, test.parts[::-1]):
        if column.kind == "state" and level != ZERO and ast.is_constant(level):
            return start.value_or_nan(level) not in (0, start.value(column))
    return False
''',

'sir_xl_bundle.solver.model.checks.notes': '''"""What is legal in a model and often a slip, each with its likely mend."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations

from sir_xl_bundle.solver.expression import ast
from sir_xl_bundle.solver.expression.ast import STATES, Node
from sir_xl_bundle.solver.expression.evaluation import Point
from sir_xl_bundle.solver.expression.printer import printed
from sir_xl_bundle.solver.graph import reachable
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.checks.populations import outsider_notes, size_notes
from sir_xl_bundle.solver.model.compile.resolve import Resolver
from sir_xl_bundle.solver.model.draft import Draft
from sir_xl_bundle.solver.model.parse.groups import contacts_name
from sir_xl_bundle.solver.model.parse.vocabulary import Vocabulary
from sir_xl_bundle.solver.model.reading import Reading
from sir_xl_bundle.solver.model.system import System, Transfer

_DEAD = re.compile(r"(?i)d|(dead|death|died|deceased|fatal).*|d_\\w+")
_POPULATION = re.compile(r"(?i)n(?: .*)?|population|.*\\(N\\)")
# The reproduction numbers of real infections lie well inside these.
_USUAL_R0 = (0.05, 100)
# Surveys of contacts are seldom further from reciprocal than this ratio.
_LOPSIDED = 2.0

# A term that no other equation matches: its factors above the line, itself and its flow.
_UnpairedTerm = tuple[set[Node], Node, Transfer]


def notes(reading: Reading, plain: System) -> Iterator[str]:
    """`plain` is the model as typed, without its groups."""
    yield from _flows_without_their_source(reading.plain, plain)
    if reading.draft.groups:
        yield from _outsiders_in_n(reading.plain, plain)
        yield from _spellings(reading.vocabulary)
        start = reading.system.start(0.0)
        yield from _idle_changes(reading.draft, reading.system, start)
        yield from _lopsided_contacts(reading.draft, reading.system, start)
    else:
        yield from _without_groups(reading.plain, reading.vocabulary, plain)


def _without_groups(draft: Draft, vocabulary: Vocabulary, system: System) -> Iterator[str]:
    start = system.start(0.0)
    # The mend for outsiders also takes the dead and any shedding out of N.
    outsiders = _outsiders_in_n(draft, system)
    yield from _population(draft, vocabulary, system, start)
    yield from outsiders or _dead_in_n(system)
    yield from _spellings(vocabulary)
    yield from _idle_changes(draft, system, start)
    yield from _people_removed(system, start)
    yield from _scale_of_beta(system, start)
    unpaired = list(_unpaired_terms(system)) if draft.derivatives else []
    yield from unpaired if unpaired or outsiders else _people_from_nowhere(system, start)
    yield from _compartment_left_out(draft, vocabulary, system)
    yield from (f"{text[0].upper()}{text[1:]}" for text in system.instants)


def _flows_without_their_source(draft: Draft, system: System) -> Iterator[str]:
    for k, flow in enumerate(system.transfers):
        nodes = set(ast.walk(flow.rate))
        if flow.source is not None and ast.state(flow.source) not in nodes:
            source = system.columns[flow.source][:20]
            typed = draft.flows[k].rate.tree if draft.flows else system.with_names(flow.rate)
            mend = printed(ast.times(typed, ast.named(source)))
            yield (
                f"The flow {system.describe(flow)} does not depend on {source}. A rate is the "
                f"whole flow, so if this one is per person, "
                f"{f'write {mend}' if len(mend) < 70 else f'multiply it by {source}'}."
            )


def _population(
    draft: Draft, vocabulary: Vocabulary, system: System, start: Point
) -> Iterator[str]:
    people = dict(zip(system.compartments, start.columns, strict=False))
    total = sum(people.values())
    yield from size_notes(draft, system, people)
    if "total" not in system.uses:
        return
    for label, entry in vocabulary.values.entries.items():
        looks_like_n = _POPULATION.fullmatch(label) and label not in draft.places
        if looks_like_n and isinstance(entry.value, int | float) and abs(entry.value - total) > 0.5:
            yield (
                f'N is the sum, {total:.10g}, and not "{label[:30]}" in values. '
                "To use that, name it N."
            )


def _outsiders_in_n(draft: Draft, system: System) -> list[str]:
    is_used = "total" in system.uses or "N" in _live_names(draft)
    return list(outsider_notes(draft, system, _dead(system))) if is_used else []


def _dead(system: System) -> list[str]:
    left = {flow.source for flow in system.transfers}
    return [n for k, n in enumerate(system.compartments) if k not in left and _DEAD.fullmatch(n)]


def _dead_in_n(system: System) -> Iterator[str]:
    for name in _dead(system) if "total" in system.uses else ():
        others = " + ".join(other for other in system.compartments if other != name)
        mend = f"give N the value {others}" if len(others) < 90 else "give N a formula in values"
        yield f"N includes {name[:20]}. If those are the dead, who meet nobody, {mend}."


def _people_from_nowhere(system: System, start: Point) -> Iterator[str]:
    """In a model of an infection where the healthy do not die, nobody is born either."""
    people = list(start.columns[: len(system.compartments)])
    deaths = {flow.source for flow in system.transfers if flow.target is None}
    moves = any(None not in (flow.source, flow.target) for flow in system.transfers)
    if not moves or "S" not in system.compartments or people.index(max(people)) in deaths:
        return
    for flow in system.transfers:
        is_birth = flow.source is None and flow.target is not None
        if is_birth and "state" in ast.kinds(flow.rate) and "total" in system.uses:
            name, rate = system.columns[flow.target or 0][:16], system.with_names(flow.rate)
            yield (
                f"{name} gains {printed(rate)[:40]} ({flow.place}), which nobody loses, so N "
                f"grows. Add the loss or, if {name} only counts, give N a formula without it."
            )


def _compartment_left_out(draft: Draft, vocabulary: Vocabulary, system: System) -> Iterator[str]:
    in_n = "N" in draft.formulas and "R" in ast.names_in(draft.formulas["N"].tree)
    unused = "R" in vocabulary.values and "R" not in draft.places and "total" in system.uses
    leaks = any(flow.target is None and flow.source is not None for flow in system.transfers)
    if leaks and "R" not in draft.columns and "R" not in draft.formulas and (in_n or unused):
        yield (
            "R is in values but is not a compartment, so those who leave drop out of N. If they "
            "recover, add R to the model, or give N a number in values."
        )


def _spellings(vocabulary: Vocabulary) -> Iterator[str]:
    pairs = [(word, meant) for word, (meant, _) in vocabulary.respelt.items()]
    pairs += [(column, entry) for entry, column in vocabulary.aliases.items()]
    for word, meant in pairs:
        if names.symbol(word) != names.symbol(meant):
            yield (
                f'"{word[:40]}" was read as "{meant[:40]}", in other letter case. If they differ, '
                f"add {word[:40]} to values; if not, spell them alike."
            )


def _idle_changes(draft: Draft, system: System, start: Point) -> Iterator[str]:
    live = _live_names(draft)
    for change in draft.changes:
        if change.name not in live:
            yield (
                f"The change to {change.name[:24]} ({change.place}) has no effect, since no rate "
                "uses it. Change a name that the rates use, or give one of those a formula in "
                "values, such as beta as R0*gamma."
            )
    values = list(start.parameters)
    for event in sorted(system.events, key=lambda event: start.value_or_nan(event.time)):
        if event.target.kind == "parameter" and event.name in draft.numbers:
            position = int(event.target.value)
            is_fixed = ast.is_constant(event.value)
            value = Point(values).value_or_nan(event.value) if is_fixed else math.nan
            if value == values[position] and event.name in live:
                yield (
                    f"The change to {event.name[:24]} ({event.place}) has no effect, since it is "
                    f"already {value:.10g}. Check the value."
                )
            values[position] = value


def _people_removed(system: System, start: Point) -> Iterator[str]:
    moves = [event for event in system.events if event.target.kind == "state"]
    times = Counter(event.time for event in moves)
    for event in moves:
        is_relative = event.target in ast.walk(event.value)
        alone = times[event.time] == 1 and is_relative and not event.signed
        if alone and start.value_or_nan(event.value) < start.value(event.target):
            yield (
                f"The people who leave {event.name[:24]} ({event.place}) leave the model. To move "
                "them, add a row at the same time that adds them to another compartment."
            )


def _live_names(draft: Draft) -> set[str]:
    """The names that matter once a run has started."""
    trees = [*draft.rates, *(change.value.tree for change in draft.changes)]
    running = draft.formulas.keys() - draft.columns
    uses = {name: ast.names_in(draft.formulas[name].tree) for name in running}
    used = (name for tree in trees for name in ast.names_in(tree))
    return {*draft.columns, *reachable(uses, used)}


def _scale_of_beta(system: System, start: Point) -> Iterator[str]:
    """Judged by how many people one case would infect, if all were susceptible."""
    count = len(system.compartments)
    total = sum(start.columns[:count])
    seed = total * 1e-9
    for flow in system.transfers:
        if flow.source is None or flow.target is None or total < 50:
            continue
        ratio = 0.0
        for case in range(count):
            columns = [
                total * (k == flow.source) + seed * (k == case) for k in range(len(start.columns))
            ]
            seeded = system.point(start.parameters, start.t, columns)
            no_cases = [x * (k != case) for k, x in enumerate(columns)]
            free = system.point(start.parameters, start.t, no_cases)
            if case != flow.source and free.value_or_nan(flow.rate) == 0:
                exits = sum(
                    seeded.value_or_nan(f.rate) for f in system.transfers if f.source == case
                )
                ratio = max(ratio, seeded.value_or_nan(flow.rate) / exits if exits > 0 else 0.0)
        low, high = _USUAL_R0
        if _divides_by_people(flow, system):
            suits = 0 < ratio < low and 0.5 < ratio * total < high
            mend = "beta*S*I. Drop the /N, or multiply beta by N"
        else:
            suits = ratio > high and 0.5 < ratio / total < high
            mend = "beta*S*I/N. Divide the rate by N"
        if suits:
            yield (
                f"At the rate of {system.describe(flow)}, one case infects {ratio:.3g} people. "
                f"Its beta would suit {mend}."
            )


def _divides_by_people(flow: Transfer, system: System) -> bool:
    divisors = [system.with_names(node) for node in ast.walk(flow.rate) if node.kind == "over"]
    people = {"N", *system.columns}
    return any("total" in ast.kinds(node) or ast.names_in(node) & people for node in divisors)


def _unpaired_terms(system: System) -> Iterator[str]:
    """Two terms with the same parameters and compartments were probably meant as one flow."""
    loose = []
    for flow in system.transfers:
        if (flow.source is None) != (flow.target is None):
            for term in flow.rate.parts if flow.rate.kind == "sum" else [flow.rate]:
                above = {f for f in ast.factors(term) if f.kind in ("state", "parameter")}
                if any(f.kind == "state" for f in above) and any(f.kind != "state" for f in above):
                    loose.append((above, term, flow))
    loose = [one for one in loose[:400] if not _is_density_dependent(one, loose[:400])]
    for (above, term, flow), (other_above, other_term, other) in combinations(loose[:100], 2):
        ends = [system.columns[one.effects[0][0]][:16] for one in (flow, other)]
        if above == other_above and ends[0] != ends[1]:
            first, second = (printed(system.with_names(one))[:36] for one in (term, other_term))
            yield (
                f"{first} in d{ends[0]}/dt and {second} in d{ends[1]}/dt do not cancel. If they "
                "are one flow, write it alike in both, with a minus where people leave."
            )


def _is_density_dependent(loss: _UnpairedTerm, loose: Sequence[_UnpairedTerm]) -> bool:
    """Whether the term is what d*S*N, d*S*(S+I) or a*y*(1-x) leaves once multiplied out."""
    above, _, flow = loss
    if flow.source is None or (own := ast.state(flow.source)) not in above:
        return False
    parameters = {factor for factor in above if factor.kind == "parameter"}
    for other_above, term, other in loose:
        people = [factor for factor in ast.factors(term) if factor.kind in STATES]
        is_crowding = own in other_above and other_above <= {*parameters, own} and len(people) > 1
        if other is flow and is_crowding:
            return True
        is_gain = other.target == flow.source and {*people} == above - parameters - {own}
        if is_gain and parameters <= other_above:
            return True
    return False


def _lopsided_contacts(draft: Draft, system: System, start: Point) -> Iterator[str]:
    groups, count = draft.groups, len(system.compartments)
    sizes = {group: sum(start.columns[k : count : len(groups)]) for k, group in enumerate(groups)}
    resolver = Resolver(draft)

    def meetings(of: str, met: str) -> float:
        return sizes[of] * resolver.starting_value(ast.named(contacts_name(of, met)))

    pairs = [(meetings(a, b), meetings(b, a), a[:20], b[:20]) for a, b in combinations(groups, 2)]
    for there, back, one, other in pairs:
        if max(there, back) > _LOPSIDED * min(there, back):
            yield (
                f"The contacts are far from reciprocal: {one} has {there:.4g} in all with {other}, "
                f"but {other} has {back:.4g} with {one}. Check the numbers, and whether the rows "
                'are "contacts of" or "contacts with".'
            )
            return
''',

'sir_xl_bundle.solver.model.checks.populations': '''"""Whether N suits the compartments, which may be of several species."""

import math
from collections.abc import Collection, Iterator
from itertools import combinations

from sir_xl_bundle.solver.expression.ast import ONE, named, names_in, walk
from sir_xl_bundle.solver.graph import reachable
from sir_xl_bundle.solver.model.checks.species import linked_sets, outsiders
from sir_xl_bundle.solver.model.draft import Draft
from sir_xl_bundle.solver.model.system import System

_MOST_COMBINED = 10
# Characters of a formula that leave room in a cell for the rest of its note.
_LONGEST_MEND = 110


def size_notes(draft: Draft, system: System, people: dict[str, float]) -> Iterator[str]:
    given = draft.numbers.get("N")
    if given is None or len(people) < 2 or "N" in draft.columns:
        return
    parts = [[system.compartments[k] for k in part] for part in linked_sets(system)]
    sizes = [sum(people[name] for name in part) for part in parts]
    linked = [size for part, size in zip(parts, sizes, strict=True) if len(part) > 1]
    sums = [sum(sizes)] + [
        sum(chosen)
        for count in range(1, _MOST_COMBINED + 1)
        for chosen in combinations(linked[:_MOST_COMBINED], count)
    ]
    if any(math.isclose(given, size, rel_tol=1e-9) for size in sums):
        return
    taken = _taken_from_the_whole(draft)
    for part, size in zip(parts, sizes, strict=True):
        if size < given and taken.intersection(part) and not any(n[0] in "Ss" for n in part):
            return  # the susceptible are the rest of N
    subject, total = "the compartments", sum(sizes)
    for part, size in zip(parts, sizes, strict=True):
        if len(linked) > 1 and "S" in part:
            subject, total = "S and the compartments linked to it", size
    remedy = "If they are everybody, delete N or give S the formula N - I."
    if len(linked) > 1:
        remedy = "If N counts one population, give it the sum of that one's compartments."
    yield f"N is {given:.10g} in values, but {subject} add up to {total:.10g}. {remedy}"


def outsider_notes(draft: Draft, system: System, dead: Collection[str]) -> Iterator[str]:
    """For an N that the rates use. The mend leaves out the `dead` as well."""
    counted = _counted_in_n(draft, system)
    others = outsiders(draft, system, counted)
    if not others:
        return
    listed = ", ".join(system.compartments[k] for k in sorted(others))
    listed = listed if len(listed) <= 30 else f"{listed[:27]}..."
    hosts = (system.compartments[k] for k in sorted(counted - others))
    total = " + ".join(name for name in hosts if name not in dead)
    mend = f"the value {total}" if len(total) <= _LONGEST_MEND else "the sum of the hosts alone"
    yield (
        f"N includes {listed} as well as the hosts. If that is another species or a "
        f"reservoir, then in {draft.places.get('N', 'values')} give N {mend}."
    )


def _counted_in_n(draft: Draft, system: System) -> set[int]:
    """The compartments that N adds up, by default or through its formula."""
    if "N" in draft.columns or "N" in draft.numbers:
        return set()
    if "N" not in draft.formulas:
        return set(range(len(system.compartments)))
    running = draft.formulas.keys() - draft.columns
    used = reachable({name: names_in(draft.formulas[name].tree) for name in running}, ["N"])
    return {k for k, name in enumerate(system.compartments) if name in used}


def _taken_from_the_whole(draft: Draft) -> set[str]:
    """The names that a rate subtracts from N or from 1, as N - I and 1 - I/N do."""
    running = [one.tree for name, one in draft.formulas.items() if name not in draft.columns]
    return {
        name
        for tree in (*draft.rates, *running)
        for node in walk(tree)
        if node.kind == "sum" and node.parts[0] in (named("N"), ONE)
        for part in node.parts
        if part.kind == "minus"
        for name in names_in(part)
    }
''',

'sir_xl_bundle.solver.model.checks.species': '''"""Which compartments are not the hosts: another species, or a reservoir such as water.

Nobody moves between two populations, but neither does anybody between two sexes or risk groups.
Those are told apart by who infects whom and by how they live, never by names or starting numbers.
"""

from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

from sir_xl_bundle.solver.expression import ast
from sir_xl_bundle.solver.expression.ast import Node
from sir_xl_bundle.solver.graph import components, edges_of, reachable
from sir_xl_bundle.solver.model.compile.resolve import Resolver
from sir_xl_bundle.solver.model.draft import Draft
from sir_xl_bundle.solver.model.system import System, Transfer

# The death rates of two groups of one species are within this ratio. A vector's is far outside it.
_SAME_LIFESPAN = 3.0


class _Population(NamedTuple):
    """`stages` counts the compartments that a case passes through, and `relapses` is whether it
    becomes susceptible again."""

    members: frozenset[int]
    infected_by: frozenset[int]
    death_rate: float
    stages: int
    relapses: bool


def linked_sets(system: System) -> list[list[int]]:
    """The sets of compartments between which people move."""
    moves = edges_of((flow.source, flow.target) for flow in system.transfers)
    return components(range(len(system.compartments)), moves)


def outsiders(draft: Draft, system: System, counted: set[int]) -> set[int]:
    """Those of the `counted` compartments that are not of the longest-lived species among them."""
    parts = [frozenset(part) for part in linked_sets(system) if counted.intersection(part)]
    infections = [flow for flow in system.transfers if _is_infection(flow)]
    susceptible = {flow.source for flow in infections if flow.source is not None}
    if len(parts) < 2 or not counted & susceptible:
        return set()
    found = {k for part in parts if _is_reservoir(part, system, susceptible) for k in part}
    populations = [
        _population(part, infections, system, _death_rate(part, susceptible, draft, system))
        for part in parts
        if part & susceptible
    ]
    kin = edges_of(pair for pair in combinations(populations, 2) if _are_kin(*pair))
    hosts = min(populations, key=lambda one: (one.death_rate, -one.stages))
    for species in components(populations, kin):
        if hosts not in species:
            found.update(*(one.members for one in species))
    return found & counted


def _drivers(rate: Node) -> set[int]:
    """The compartments above the line."""
    if rate.kind == "state":
        return {int(rate.value)}
    return set() if rate.kind == "over" else {k for part in rate.parts for k in _drivers(part)}


def _all_drivers(flows: Iterable[Transfer]) -> frozenset[int]:
    return frozenset(k for flow in flows for k in _drivers(flow.rate))


def _is_infection(flow: Transfer) -> bool:
    """A move that takes a meeting of its source with somebody else."""
    terms = (_drivers(term) for _, term in ast.signed_terms(flow.rate))
    return flow.target is not None and any(flow.source in met and len(met) > 1 for met in terms)


def _is_reservoir(part: frozenset[int], system: System, susceptible: set[int]) -> bool:
    """Cases shed into it, and it decays. Births differ in that the susceptible have them too."""
    gains = [flow for flow in system.transfers if flow.source is None and flow.target in part]
    shedders = _all_drivers(gains) - part
    decays = part <= {flow.source for flow in system.transfers}
    return bool(shedders) and decays and susceptible.isdisjoint(shedders | part)


def _population(
    part: frozenset[int], infections: list[Transfer], system: System, death_rate: float
) -> _Population:
    own = [flow for flow in infections if flow.source in part]
    susceptible = {flow.source for flow in own}
    onward = edges_of((f.source, f.target) for f in system.transfers if f.source not in susceptible)
    course = reachable(onward, [flow.target for flow in own if flow.target is not None]).keys()
    infected_by = frozenset(k for k in _all_drivers(own) if k not in susceptible)
    stages = sum(k not in susceptible for k in course)
    return _Population(part, infected_by, death_rate, stages, stages < len(course))


def _death_rate(part: frozenset[int], susceptible: set[int], draft: Draft, system: System) -> float:
    """Per susceptible head, with no infection about."""
    first = min(part & susceptible)
    healthy = [float(k in susceptible) for k in range(len(system.columns))]
    point = system.point(system.parameter_values, 0.0, healthy)
    exits = [(f, point.value_or_nan(f.rate)) for f in system.transfers if f.source == first]
    if not draft.derivatives:
        return sum(rate for flow, rate in exits if flow.target is None and rate > 0)
    # Deaths are read as typed, since in the flows they cancel against the births that replace them.
    resolver = Resolver(draft)
    (equation,) = (one for one in draft.derivatives if one.column == system.columns[first])
    terms = list(ast.signed_terms(resolver.running(equation.right.tree)))
    typed = system.point(resolver.values, 0.0, healthy)
    losses = [-sign * typed.value_or_nan(term) for sign, term in terms]
    moves = sum(rate for flow, rate in exits if flow.target is not None and rate > 0)
    return max(round(sum(loss for loss in losses if loss > 0) - moves, 12), 0.0)


def _are_kin(one: _Population, other: _Population) -> bool:
    """Groups that all infect one another are; so are two that meet and live alike, as sexes do."""
    pair = (one, other)
    if all(a.infected_by & b.members for a in pair for b in pair):
        return True
    if not (one.infected_by & other.members or other.infected_by & one.members):
        return False
    slower, faster = sorted((one.death_rate, other.death_rate))
    if faster > 0:
        return faster <= _SAME_LIFESPAN * slower
    return (one.stages, one.relapses) == (other.stages, other.relapses)
''',

'sir_xl_bundle.solver.model.checks.typed_fractions': '''"""Refuses a rate that is the date a spreadsheet made of a typed 1/7.

Most hosts pass that date as a plain number such as 46,029, which could as well be a town. It is a
date only if it makes a rate per head absurd, and the model nowhere treats it as people or a time.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

from sir_xl_bundle.solver import dates
from sir_xl_bundle.solver.expression import ast
from sir_xl_bundle.solver.expression.ast import MIX, STATES, TIMES, Node
from sir_xl_bundle.solver.expression.evaluation import Point
from sir_xl_bundle.solver.expression.operators import having
from sir_xl_bundle.solver.model.system import System

# Events for one head in one unit of time. A date times a share as small as 1 in 400 is above this.
_ABSURD_RATE = 100.0
# These are as large as one of their parts.
_PASSING_ON = ("sum", "minus", "MIN", "MAX", "IF", MIX)


def refuse_typed_fractions(system: System, places: dict[str, str]) -> None:
    for parameter, value, subject in _suspects(system, places):
        if _is_absurd_per_head(parameter, value, system) and not _is_an_amount(parameter, system):
            raise dates.typed_fraction(subject, value)


def _suspects(system: System, places: dict[str, str]) -> Iterator[tuple[Node, float, str]]:
    for event in system.events:
        sets_a_number = event.target.kind == "parameter" and event.value.kind == "number"
        if sets_a_number and dates.is_typed_fraction(event.value.value):
            yield event.target, event.value.value, f"the value in {event.place}"
    for k, (name, value) in enumerate(zip(system.parameters, system.parameter_values, strict=True)):
        if dates.is_typed_fraction(value):
            yield Node("parameter", (), k), value, f"{name[:24]} in {places[name]}"


def _is_absurd_per_head(parameter: Node, value: float, system: System) -> bool:
    """Judged with the whole population in every compartment, so that no flow is idle."""
    starts = map(Point(system.parameter_values).value_or_nan, system.initial)
    heads = sum(start for start in starts if start > 0) or 1.0
    crowd = system.point(system.parameter_values, 0.0, [heads] * len(system.columns))

    def size(factor: Node) -> float:
        """A factor that is switched off, or that moves with time, may yet be 1."""
        found = abs(crowd.value_or_nan(ast.times(factor)))
        return found if found > 0 and not ast.kinds(factor) & TIMES else 1.0

    return any(
        _degree(ast.times(*others)) > 0
        and value * math.prod(map(size, others)) / heads > _ABSURD_RATE
        for flow in system.transfers
        for others in _cofactors(parameter, flow.rate, ())
    )


def _cofactors(parameter: Node, node: Node, outer: tuple[Node, ...]) -> Iterator[tuple[Node, ...]]:
    """What the parameter is multiplied by, at each of its uses."""
    if node == parameter:
        yield outer
    for k, part in enumerate(node.parts):
        if node.kind == "product":
            yield from _cofactors(parameter, part, (*outer, *node.parts[:k], *node.parts[k + 1 :]))
        else:
            passes = node.kind in _PASSING_ON and (node.kind, k) != ("IF", 0)
            yield from _cofactors(parameter, part, outer if passes else ())


def _is_an_amount(parameter: Node, system: System) -> bool:
    """Whether the formulas give it the dimension of people, or of a time."""
    rates = [flow.rate for flow in system.transfers]
    if system.parameters[int(parameter.value)] == "N" or parameter in _terms(system.initial):
        return True
    for node in ast.distinct(rates):
        # S*I/K and S*S/K are people only if K is.
        if node.kind == "product" and ast.over(parameter) in node.parts and _degree(node) > 1:
            return True
        is_joined = node.kind in ("sum", *having("compares"))
        if is_joined and _stands_in(parameter, _terms(node.parts)):
            return True
    # Multiplied out, the two halves of beta*I*(K-I) may be flows of their own.
    return _stands_in(parameter, [term for term in _terms(rates) if len(term.parts) > 2])


def _stands_in(parameter: Node, terms: list[Node]) -> bool:
    """Whether one term has the parameter just where another has people or t, as in K - I."""
    products = [Counter(ast.factors(term)) for term in terms]
    return any(
        (one - other) == Counter([parameter])
        and [factor.kind in STATES | TIMES for factor in (other - one).elements()] == [True]
        for one in products
        if parameter in one
        for other in products
    )


def _terms(formulas: Iterable[Node]) -> list[Node]:
    return [term for formula in formulas for _, term in ast.signed_terms(formula)]


def _degree(node: Node) -> int:
    return ast.degree(node, lambda leaf: leaf.kind in STATES)
''',

'sir_xl_bundle.solver.model.compile': '''"""From a draft to a System: groups written out, names resolved and terms paired into flows."""
''',

'sir_xl_bundle.solver.model.compile.assemble': '''"""Turns a finished draft into a System, and refuses one that cannot be what was meant."""

import math
from dataclasses import replace

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.expression.ast import kinds, named
from sir_xl_bundle.solver.expression.evaluation import Point
from sir_xl_bundle.solver.model.checks import calendar, errors, typed_fractions
from sir_xl_bundle.solver.model.compile.balance import Balance
from sir_xl_bundle.solver.model.compile.events import events
from sir_xl_bundle.solver.model.compile.resolve import Resolver
from sir_xl_bundle.solver.model.compile.varied import varied_positions
from sir_xl_bundle.solver.model.draft import Draft
from sir_xl_bundle.solver.model.inputs import Entry
from sir_xl_bundle.solver.model.system import System, Transfer


def system_of(draft: Draft, unused_values: tuple[tuple[str, Entry], ...] = ()) -> System:
    resolver = Resolver(draft)
    initial = tuple([resolver.at_start(named(name)) for name in draft.columns])
    transfers = _transfers(draft, resolver)
    observed = tuple(resolver.running(formula.tree) for formula in draft.observed)
    timed = tuple(events(draft, resolver))
    varied = varied_positions(draft, resolver)
    _check_values(draft, resolver)
    system = System(
        tuple(draft.compartments),
        tuple(draft.counters),
        tuple(resolver.parameters),
        tuple(resolver.values),
        initial,
        tuple(transfers),
        timed,
        instants=(),
        observed=observed,
        varied=varied,
        unsigned=tuple(k for name, k in resolver.parameters.items() if name in draft.unsigned),
        totals=tuple(
            (name, tuple(resolver.columns[one] for one in parts))
            for name, parts in draft.totals.items()
        ),
        unused_values=unused_values,
    )
    return _checked(system, draft)


def _transfers(draft: Draft, resolver: Resolver) -> list[Transfer]:
    if draft.derivatives:
        return Balance(draft, resolver).transfers()
    return [
        Transfer(
            resolver.columns.get(flow.source or ""),
            resolver.columns.get(flow.target or ""),
            (resolver.columns[flow.counter],) if flow.counter else (),
            resolver.running(flow.rate.tree),
            flow.place,
        )
        for flow in draft.flows
    ]


def _checked(system: System, draft: Draft) -> System:
    """With its tests for an instant marked, since only some methods can honour those."""
    places = dict(draft.places)
    calendar.refuse_dates_as_numbers(system, places)
    typed_fractions.refuse_typed_fractions(system, places)
    start = system.start(0.0)
    for flow, transfer in zip(draft.flows, system.transfers, strict=False):
        errors.refuse_backward_flow(system, transfer, flow.rate, start)
    if system.uses & {"=", "<>"}:
        clocked = tuple(
            replace(flow, rate=errors.with_clock(flow.rate)) for flow in system.transfers
        )
        system = replace(system, transfers=clocked)
        system = replace(system, instants=tuple(errors.instants(system, start)))
    return system


def _check_values(draft: Draft, resolver: Resolver) -> None:
    start = Point(resolver.values)
    for name in sorted(draft.unsigned & draft.places.keys()):
        if name in resolver.parameters and draft.numbers.get(name, -1) >= 0:
            continue
        node = resolver.at_start(named(name))
        if not node.parts or not (
            start.fault(node) or "time" in kinds(resolver.running(named(name)))
        ):
            checks.non_negative(f"{quoted(name)} in values", start.value(node))
    for name, restated in () if draft.varied else draft.restated:
        ours, theirs = map(resolver.starting_value, (named(name), restated.tree))
        same = name in draft.formulas and draft.formulas[name].tree == restated.tree
        if not (same or math.isclose(ours, theirs, rel_tol=1e-9)):
            raise InvalidInput(
                f"{draft.places[name]} makes {quoted(name, 20)} {ours:.6g}, but values make it "
                f"{theirs:.6g}. Keep one."
            )
''',

'sir_xl_bundle.solver.model.compile.balance': '''"""Tells the counters among a model's equations from its compartments, and finds their flows."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from sir_xl_bundle.solver.expression.ast import added, distinct
from sir_xl_bundle.solver.expression.evaluation import Point
from sir_xl_bundle.solver.expression.polynomial import Algebra, Powers, Term, too_many_terms
from sir_xl_bundle.solver.limits import MAX_TERMS
from sir_xl_bundle.solver.model.compile.flow_matching import FlowMatcher, Route
from sir_xl_bundle.solver.model.compile.remainders import Remainders
from sir_xl_bundle.solver.model.compile.resolve import Resolver
from sir_xl_bundle.solver.model.compile.vertical_transmission import without_unborn
from sir_xl_bundle.solver.model.draft import Draft
from sir_xl_bundle.solver.model.parse.columns import LIKE_A_TOTAL, check_count, no_initial_value
from sir_xl_bundle.solver.model.parse.values import Values
from sir_xl_bundle.solver.model.system import Transfer

_MOST_COMPARED = 200


def with_counters_apart(draft: Draft, values: Values) -> Draft:
    """Equations do not say which columns only count. The others each need an initial value."""
    if not draft.derivatives:
        return draft
    balance = Balance(draft, Resolver(draft), as_flows=False)
    counters = balance.counters()
    compartments = [name for name in draft.compartments if name not in counters]
    check_count(len(compartments))
    for k, derivative in enumerate(balance.derivatives):
        if derivative.column in compartments and derivative.column not in draft.places:
            may_count = derivative.role is None and not balance.is_used(k)
            raise no_initial_value(derivative.column, derivative.place, values, may_count)
    return replace(draft, compartments=compartments, counters=counters)


class Balance:
    """A draft's equations, multiplied out, in the order of its columns."""

    def __init__(self, draft: Draft, resolver: Resolver, as_flows: bool = True) -> None:
        """Who only counts is told from the equations multiplied out in full."""
        by_name = {derivative.column: derivative for derivative in draft.derivatives}
        self.draft, self.derivatives = draft, [by_name[name] for name in draft.columns]
        rights = [resolver.running(derivative.right.tree) for derivative in self.derivatives]
        self.algebra = Remainders() if as_flows else Algebra()
        self.terms: list[list[Term]] = []
        for right in rights:
            self.terms.append(self.algebra.terms(right))
            if sum(map(len, self.terms)) > MAX_TERMS:
                raise too_many_terms()
        if isinstance(self.algebra, Remainders):
            self.terms = self.algebra.settled(self.terms)
        self._used = {node.value for node in distinct(self.algebra.factors) if node.kind == "state"}
        self.unborn: list[Route] = []
        for k, derivative in enumerate(self.derivatives[: len(draft.compartments)]):
            if derivative.role != "counter":
                self.terms[k], unborn = without_unborn(self.algebra, self.terms, k)
                self.unborn += [Route(None, k, term) for term in unborn]
        self.value = Point(resolver.values).value_or_nan

    def counters(self) -> list[str]:
        """Those that only gain, and only what the other equations have accounted for."""
        roles = [derivative.role for derivative in self.derivatives]
        doubtful = [
            k for k, role in enumerate(roles) if role is None and self._only_gains(k, copies=True)
        ]
        sure = [k for k, role in enumerate(roles) if role != "counter" and k not in doubtful]
        doubtful.sort(key=self._signs_of_a_counter)
        matcher = self._matched(sure, doubtful)
        unpaired: dict[int | None, list[Term]] = defaultdict(list)
        for route in matcher.unpaired():
            unpaired[route.target].append(route.term)
        receivers = {route.target for route in matcher.routes}
        for k in doubtful:
            flows = [term for other in sure for term in self.terms[other]]
            named_as_total, has_no_entry = self._signs_of_a_counter(k)
            is_total = named_as_total and len(self.draft.columns[k]) > 1
            only_counts = is_total and (has_no_entry or k not in receivers)
            # dR = -dS - dI copies losses too, but people do arrive there.
            is_filled = k in receivers and not self._only_gains(k)
            repeats = unpaired[k] and not is_filled and self._repeat(unpaired[k], flows)
            if sure and (only_counts or repeats):
                roles[k] = "counter"
            else:
                sure.append(k)
        return [
            name for name, role in zip(self.draft.columns, roles, strict=True) if role == "counter"
        ]

    def transfers(self) -> list[Transfer]:
        count = len(self.draft.compartments)
        sinks = sorted(
            (k for k in range(count) if self._only_gains(k)), key=self._signs_of_a_counter
        )
        matcher = self._matched([k for k in range(count) if k not in sinks], sinks)
        routes = [*matcher.routes, *matcher.unpaired(), *self.unborn]
        counted: list[set[int]] = [set() for _ in routes]
        for counter in range(count, len(self.terms)):
            # Alone, a loss would be a flow with a negative rate, which chance cannot draw.
            is_net = any(term.size < 0 for term in self.terms[counter])
            for term in self.terms[counter]:
                free = [k for k in range(len(routes)) if not is_net and counter not in counted[k]]
                if not (chosen := self._routes_making(term, routes, free)):
                    routes.append(Route(None, None, term))
                    counted.append(set())
                for k in chosen or [-1]:
                    counted[k].add(counter)
        merged: dict[tuple[int | None, int | None, tuple[int, ...]], list[Term]] = defaultdict(list)
        for route, counters in zip(routes, counted, strict=True):
            merged[route.source, route.target, tuple(sorted(counters))].append(route.term)
        return [
            Transfer(*ends, added(map(self.algebra.node, terms)), self._place(*ends))
            for ends, terms in merged.items()
        ]

    def _matched(self, sure: Sequence[int], doubtful: Sequence[int]) -> FlowMatcher:
        matcher = FlowMatcher(self.algebra, self.value)
        matcher.add((k, self.terms[k]) for k in sure)
        for named_as_total in (False, True):
            for k in doubtful:
                if self._signs_of_a_counter(k)[0] == named_as_total:
                    matcher.add([(k, self.terms[k])])
            matcher.pair_partly()
        return matcher

    def _only_gains(self, column: int, copies: bool = False) -> bool:
        """x - p*x is still a gain, but one in proportion to the column itself is growth.

        With `copies`, it may also lose what another equation loses.
        """
        terms = self.terms[column]
        if any(self.algebra.has_factor(term, column) for term in terms):
            return False
        gains = [term for term in terms if term.size > 0][:_MOST_COMPARED]
        return bool(gains) and all(
            any((share := self.algebra.share(term, gain)) and share.powers for gain in gains)
            or (copies and self._repeats_a_loss(column, term))
            for term in terms
            if term.size < 0
        )

    def _repeats_a_loss(self, column: int, loss: Term) -> bool:
        """A count of (M - Iv)*I loses Iv*I, as the equation that it copies does."""
        return not self.is_used(column) and any(
            term.size < 0 and self.algebra.states_in(term) and self.algebra.share(loss, term)
            for k, terms in enumerate(self.terms)
            if k != column and self.is_used(k)
            for term in terms[:_MOST_COMPARED]
        )

    def is_used(self, column: int) -> bool:
        """Whether any equation names the column."""
        return column in self._used

    def _signs_of_a_counter(self, column: int) -> tuple[bool, bool]:
        name = self.draft.columns[column]
        return bool(LIKE_A_TOTAL.fullmatch(name)), name not in self.draft.places

    def _repeat(self, gains: Sequence[Term], flows: Sequence[Term]) -> bool:
        by_people: dict[Powers, list[Term]] = defaultdict(list)
        for flow in flows:
            by_people[self.algebra.states_in(flow)].append(Term(abs(flow.size), flow.powers))

        def repeats(gain: Term, flow: Term) -> bool:
            share = self.algebra.share(gain, flow)
            if share is None or not flow.powers:
                return False
            if flow.powers == self.algebra.states_in(flow):  # as any k*I is a multiple of 0.1*I
                return share.size == 1 or (share.size < 1 and not share.powers)
            return True

        return all(
            any(
                repeats(gain, flow)
                for flow in by_people[self.algebra.states_in(gain)][:_MOST_COMPARED]
            )
            for gain in gains
        )

    def _routes_making(self, term: Term, routes: Sequence[Route], free: Sequence[int]) -> list[int]:
        """The flow that a counter's term repeats, or the flows into which that term divides."""
        for k in free:
            if routes[k].term == term:
                return [k]
        shares = [k for k in free[:_MOST_COMPARED] if self.algebra.share(routes[k].term, term)]
        parts = [routes[k].term for k in shares]
        return shares if shares and self.algebra.cancel([term.scaled(-1), *parts]) else []

    def _place(self, source: int | None, target: int | None, counters: tuple[int, ...]) -> str:
        return self.derivatives[next(k for k in (source, target, *counters) if k is not None)].place
''',

'sir_xl_bundle.solver.model.compile.events': '''"""Turns a draft's changes into events."""

from collections.abc import Iterator

from sir_xl_bundle.solver.expression.ast import ONE, TIMES, is_constant, kinds, named, names_in, state
from sir_xl_bundle.solver.model.compile.resolve import Resolver
from sir_xl_bundle.solver.model.draft import Draft, DraftChange
from sir_xl_bundle.solver.model.system import Event


def events(draft: Draft, resolver: Resolver) -> Iterator[Event]:
    """A change to a name that the model does not use was meant for another, and does nothing."""
    for change in draft.changes:
        name, place = change.name, change.place
        time, value = resolver.running(change.time.tree), resolver.running(change.value.tree)
        if not is_constant(time) or names_in(change.time.tree) & resolver.changed:
            raise change.time.refusal(
                "depends on something that changes. Give a number, a date or a fixed name. To act "
                "when a compartment reaches a level, use IF in a rate."
            )
        if name in resolver.columns:
            signed = name in draft.counters
            yield Event(time, state(resolver.columns[name]), value, name, place, signed)
        elif name in draft.places:
            _refuse_freezing(change, resolver, moves=bool(kinds(value) & TIMES))
            if name in draft.numbers:
                target = resolver.parameter(name, draft.numbers[name])
            else:
                is_set, target = resolver.override(name)
                yield Event(time, is_set, ONE, name, place, signed=True)
            yield Event(time, target, value, name, place, name not in draft.unsigned)


def _refuse_freezing(change: DraftChange, resolver: Resolver, moves: bool) -> None:
    name = change.name
    if name in names_in(change.value.tree):
        moves = moves or not is_constant(resolver.running(named(name)))
    if moves:
        raise change.value.refusal(
            f"moves with time, but a change sets one number. Give a number or, to keep it moving, "
            f"give {name[:16]} a formula in values, like IF(t<15, a, b*EXP(-k*t))."
        )
''',

'sir_xl_bundle.solver.model.compile.flow_matching': '''"""Pairs the losses in some equations with the gains in others, which makes them flows.

Whatever is paired, the flows add up to the equations. The pairing decides only who is counted in
N, and what one event is when people are whole.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from sir_xl_bundle.solver.expression.ast import Node
from sir_xl_bundle.solver.expression.polynomial import UNIT, Algebra, Powers, Term

# With more possible shares of one term than this, only all of them together are tried.
_MOST_COMBINED = 6
# Shares are looked for among this many unpaired terms with the same people in them, at most.
_MOST_COMPARED = 60


@dataclass(eq=False)
class _Unpaired:
    """A loss or a gain of one column that has no partner yet. Its size is positive."""

    column: int
    term: Term


class Route(NamedTuple):
    source: int | None
    target: int | None
    term: Term


class FlowMatcher:
    """Takes equations a few at a time, so that the earlier ones have first claim."""

    def __init__(self, algebra: Algebra, value: Callable[[Node], float]) -> None:
        self.algebra, self.value = algebra, value
        self.routes: list[Route] = []
        self._open: dict[Powers, tuple[list[_Unpaired], list[_Unpaired]]] = defaultdict(
            lambda: ([], [])
        )

    def add(self, equations: Iterable[tuple[int, Sequence[Term]]]) -> None:
        touched = {}
        for column, terms in equations:
            for term in self._folded(column, terms):
                people = self.algebra.states_in(term)
                side = _Unpaired(column, Term(abs(term.size), term.powers))
                self._open[people][term.size > 0].append(side)
                touched[people] = self._open[people]
        for losses, gains in touched.values():
            # Of two equal losses, the one that depends on its own compartment is the flow.
            losses.sort(key=lambda loss: not self.algebra.has_factor(loss.term, loss.column))
            self._pair_equals(losses, gains)
            self._pair_shares(losses, gains, complete=True)

    def pair_partly(self) -> None:
        """A gain of p*x comes out of a loss of x, whose remainder then leaves the model."""
        for losses, gains in self._open.values():
            self._pair_shares(losses, gains, complete=False)

    def unpaired(self) -> Iterator[Route]:
        for losses, gains in self._open.values():
            yield from (Route(loss.column, None, loss.term) for loss in losses)
            yield from (Route(None, gain.column, gain.term) for gain in gains)

    def _folded(self, column: int, terms: Sequence[Term]) -> list[Term]:
        """x - p*x becomes (1 - p)*x, unless it is births and deaths of the column itself."""
        groups: dict[Powers, list[Term]] = defaultdict(list)
        for term in sorted(terms, key=lambda term: len(term.powers)):
            groups[self.algebra.states_in(term)].append(term)
        folded = []
        for people, group in groups.items():
            own = len(people) == 1 and self.algebra.has_factor(group[0], column)
            while group:
                whole, shares = group.pop(0), [UNIT]
                if not own and whole.powers != people and len(group) < _MOST_COMPARED:
                    shares += self._take_opposite_shares(whole, group)
                folded.append(whole.times(self.algebra.bracket(shares)))
        return [term for term in folded if term.size]

    def _take_opposite_shares(self, whole: Term, group: list[Term]) -> list[Term]:
        shares = []
        for other in list(group):
            share = self.algebra.share(other, whole)
            if share and share.powers and -1 <= self._size(share) <= 0 > share.size:
                group.remove(other)
                shares.append(share)
        return shares

    def _pair_equals(self, losses: list[_Unpaired], gains: list[_Unpaired]) -> None:
        waiting: dict[Term, list[_Unpaired]] = defaultdict(list)
        for loss in losses:
            waiting[loss.term].append(loss)
        for gain in list(gains):
            for loss in [one for one in waiting[gain.term] if one.column != gain.column][:1]:
                self.routes.append(Route(loss.column, gain.column, gain.term))
                waiting[gain.term].remove(loss)
                losses.remove(loss)
                gains.remove(gain)

    def _pair_shares(self, losses: list[_Unpaired], gains: list[_Unpaired], complete: bool) -> None:
        if len(losses) + len(gains) > _MOST_COMPARED:
            return
        for wholes, parts in ((losses, gains), (gains, losses))[: 1 + complete]:
            for whole in list(wholes):
                shares = {
                    part: share
                    for part in parts
                    if part.column != whole.column
                    and (share := self.algebra.share(part.term, whole.term))
                }
                chosen = self._adding_up(shares) if complete else self._fitting(whole, shares)
                for part in chosen:
                    ends = (whole, part) if wholes is losses else (part, whole)
                    self.routes.append(Route(ends[0].column, ends[1].column, part.term))
                    parts.remove(part)
                if chosen:
                    rest = [UNIT, *(shares[part].scaled(-1) for part in chosen)]
                    whole.term = whole.term.times(self.algebra.bracket(rest))
                    if self.algebra.cancel(rest):
                        wholes.remove(whole)

    def _adding_up(self, shares: dict[_Unpaired, Term]) -> Sequence[_Unpaired]:
        counts = range(1, len(shares) + 1) if len(shares) <= _MOST_COMBINED else [len(shares)]
        for count in counts:
            for chosen in combinations(shares, count):
                if self.algebra.cancel([UNIT.scaled(-1), *(shares[part] for part in chosen)]):
                    return chosen
        return ()

    def _fitting(self, whole: _Unpaired, shares: dict[_Unpaired, Term]) -> Sequence[_Unpaired]:
        chosen, left = [], 1.0
        for part, share in shares.items():
            # Any rate k*X is a multiple of 0.1*X, and any constant of 5; that makes it no share.
            named = whole.term.powers != self.algebra.states_in(whole.term)
            is_share = named or (whole.term.powers and not share.powers)
            if is_share and 0 <= self._size(share) <= left:
                chosen.append(part)
                left -= self._size(share)
        return chosen

    def _size(self, term: Term) -> float:
        return self.value(self.algebra.node(term))
''',

'sir_xl_bundle.solver.model.compile.remainders': '''"""Keeps whole a bracket that counts those who are left, as in beta*I*(N-I)/N or r*S*(1-S/K).

On paper such a product is one flow. Multiplied out it would be two opposite ones, which give the
same curves but vary far more by chance.
"""

from collections import defaultdict

from sir_xl_bundle.solver.expression.ast import Node, added
from sir_xl_bundle.solver.expression.polynomial import UNIT, Algebra, Powers, Term


class Remainders(Algebra):
    """An algebra in which such a bracket is one factor."""

    def __init__(self) -> None:
        super().__init__()
        self._inside: dict[int, list[Term]] = {}

    def settled(self, equations: list[list[Term]]) -> list[list[Term]]:
        """With each product opened that is not one flow, or is in two equations in two forms."""
        if not self._inside:
            return equations
        equations = [
            [
                x
                for one in terms
                for x in ([one] if self.is_one_flow(one) else self.multiplied_out(one))
            ]
            for terms in equations
        ]
        whole: dict[tuple[Powers, bool], set[int]] = defaultdict(set)
        opened: dict[tuple[Powers, bool], set[int]] = defaultdict(set)
        for column, terms in enumerate(equations):
            for term in terms:
                whole[self.states_in(term), term.size > 0].add(column)
                for part in self.multiplied_out(term):
                    opened[self.states_in(part), part.size > 0].add(column)

        def kept(term: Term, column: int) -> list[Term]:
            parts = self.multiplied_out(term)
            if whole[self.states_in(term), term.size < 0] - {column}:
                return [term]
            taken = [one for one in parts if one.size * term.size < 0 and self.states_in(one)]
            is_elsewhere = all(opened[self.states_in(x), x.size < 0] - {column} for x in taken)
            return parts if is_elsewhere else [term]

        return [[x for term in terms for x in kept(term, k)] for k, terms in enumerate(equations)]

    def is_one_flow(self, term: Term) -> bool:
        """Whether it has such a bracket: beside a force, or with several classes taken away.

        mu*(N - S) is births and deaths, and m*(A - B) is a flow each way.
        """
        above = [factor for factor, power in self.states_in(term) if power > 0]
        brackets = [self._inside[factor] for factor in above if factor in self._inside]
        return bool(brackets) and (len(above) > 1 or len(brackets[0]) > 2)

    def multiplied_out(self, term: Term) -> list[Term]:
        result = [Term(term.size, tuple(x for x in term.powers if not self._opens(*x)))]
        for factor, power in term.powers:
            for _ in range(power * self._opens(factor, power)):
                result = self._multiplied(result, self._inside[factor])
        return result

    def _opens(self, factor: int, power: int) -> bool:
        return factor in self._inside and power > 0

    def _as_factor(self, node: Node) -> list[Term]:
        terms = super()._as_factor(node)
        sizes, taken = [x for x in terms if x.size > 0], [x for x in terms if x.size < 0]
        if len(sizes) != 1 or not any(map(self.states_in, taken)):
            return terms
        # Shares of 1, or whole classes. In (b - d*N)*S and (beta*S - gamma)*I, each part is a rate.
        is_bare = all(one.size == -1 and len(one.powers) == 1 for one in taken)
        if sizes != [UNIT] and not is_bare:
            return terms
        inside = [x for one in (*sizes, *taken) for x in self.multiplied_out(one)]
        factor = self._factor(frozenset(inside), added(map(self.node, inside)))
        self._inside[factor.powers[0][0]] = inside
        return [factor]
''',

'sir_xl_bundle.solver.model.compile.resolve': '''"""Turns names into positions, and writes each formula out where it is used."""

from typing import NamedTuple

from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.expression import ast
from sir_xl_bundle.solver.expression.ast import AT_START, MIX, START, TIME, ZERO, Node
from sir_xl_bundle.solver.expression.cancellation import without_cancellation
from sir_xl_bundle.solver.expression.evaluation import Point
from sir_xl_bundle.solver.limits import MAX_FORMULA_DEPTH, MAX_SUBSTITUTED
from sir_xl_bundle.solver.model.draft import Draft

_ELAPSED = ast.difference(TIME, START)


class _Written(NamedTuple):
    node: Node
    size: int
    height: int


class Resolver:
    """Collects `parameters` and their `values` as it meets them."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.columns = {name: k for k, name in enumerate(draft.columns)}
        self.changed = {change.name for change in draft.changes}
        self.parameters = {"t_start": 0}
        self.values = [0.0]
        self._written: dict[tuple[str, bool], _Written] = {}
        self._open: list[tuple[str, bool]] = []
        # Each group's rates hold every group's formulas, but the code works each out once.
        self._room = MAX_SUBSTITUTED * max(1, len(draft.groups) // 4)

    def running(self, tree: Node) -> Node:
        """The formula at any moment of a run."""
        return self._write(tree, at_start=False, depth=0).node

    def at_start(self, tree: Node) -> Node:
        """The formula at t_start, in terms of the parameters alone."""
        return self._write(tree, at_start=True, depth=0).node

    def starting_value(self, tree: Node) -> float:
        """NaN if it has none."""
        node = self.at_start(tree)
        return Point(self.values).value_or_nan(node)

    def parameter(self, name: str, value: float) -> Node:
        # A value of the user's may be called t_start too.
        position = self.parameters.setdefault(name + " " * (name == "t_start"), len(self.values))
        if position == len(self.values):
            self.values.append(value)
        return Node("parameter", (), position)

    def override(self, name: str) -> tuple[Node, Node]:
        """For a formula that a change replaces: whether it has been, and by what."""
        return self.parameter(f"{name} is set", 0.0), self.parameter(f"{name} as set", 0.0)

    def _write(self, node: Node, at_start: bool, depth: int) -> _Written:
        if self._open and depth > MAX_FORMULA_DEPTH:
            raise self._too_large()
        if node.kind == "name":
            return self._name(node.name, at_start, depth)
        if node.kind == AT_START:
            return self._write(node.parts[0], True, depth)
        if node.kind == MIX and not self.draft.groups:
            return self._write(node.parts[0], at_start, depth)
        if node.parts:
            parts = [self._write(part, at_start, depth + 1) for part in node.parts]
            nodes, sizes, heights = zip(*parts, strict=True)
            if node.kind == "sum" and (exact := without_cancellation(nodes)):
                return _Written(exact, 3 * sum(sizes) + 4, 4 + max(heights))
            return _Written(Node(node.kind, nodes), 1 + sum(sizes), 1 + max(heights))
        if node.kind == "total" and at_start:
            everyone = ast.added(map(ast.named, self.draft.compartments))
            return self._formula("N", everyone, at_start, depth)
        if node.kind == "elapsed":
            return _Written(ZERO if at_start else _ELAPSED, 4, 3)
        return _Written(START if at_start and node.kind == "time" else node, 1, 1)

    def _name(self, name: str, at_start: bool, depth: int) -> _Written:
        if name in self.columns and not at_start:
            return _Written(ast.state(self.columns[name]), 1, 1)
        if name in self.draft.numbers:
            return _Written(self.parameter(name, self.draft.numbers[name]), 1, 1)
        if name not in self.draft.formulas:  # a counter with no entry
            return _Written(ZERO, 1, 1)
        node, size, height = self._formula(name, self.draft.formulas[name].tree, at_start, depth)
        if name in self.changed and not at_start:
            return _Written(ast.choice(*self.override(name), node), size + 3, height + 1)
        return _Written(node, size, height)

    def _formula(self, name: str, tree: Node, at_start: bool, depth: int) -> _Written:
        key = name, at_start
        if key in self._open:
            circle = [other[:16] for other, _ in self._open[self._open.index(key) :]]
            path = " needs ".join([*circle[:5], *["..."] * (len(circle) > 5), circle[0]])
            raise InvalidInput(f"the formulas go in a circle: {path}. Give one of them a number.")
        self._open.append(key)
        if key not in self._written:
            self._written[key] = self._write(tree, at_start, depth + 1)
        written = self._written[key]
        if len(self._open) == 1:
            self._room -= written.size
        is_too_deep = depth + written.height > MAX_FORMULA_DEPTH
        if self._room < 0 or written.size > MAX_SUBSTITUTED or is_too_deep:
            raise self._too_large()
        self._open.pop()
        return written

    def _too_large(self) -> InvalidInput:
        return InvalidInput(
            f'the formula for "{self._open[0][0][:20]}", with the formulas in it written out, '
            f"takes the model past {MAX_SUBSTITUTED:,} symbols or {MAX_FORMULA_DEPTH} levels. "
            "Work some out in cells, and give them as numbers."
        )
''',

'sir_xl_bundle.solver.model.compile.stratify': '''"""Turns the draft of a model with groups into a plain one, with a copy of each column per group."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.expression import ast
from sir_xl_bundle.solver.expression.ast import MIX, ONE, TOTAL, ZERO, Node
from sir_xl_bundle.solver.graph import reachable, reversed_edges
from sir_xl_bundle.solver.limits import MAX_GROUPED_COMPARTMENTS
from sir_xl_bundle.solver.model.compile.resolve import Resolver
from sir_xl_bundle.solver.model.draft import Draft, DraftChange, DraftFlow
from sir_xl_bundle.solver.model.parse.groups import Groups, contacts_name, in_group
from sir_xl_bundle.solver.model.parse.vocabulary import Formula

# A stiff solver nudges empty compartments too, and such a trace must not make I/N jump to 1.
_NOBODY = ast.number(1e-12)


def stratified(plain: Draft, groups: Groups, varied: Collection[str]) -> Draft:
    """A formula that a fit or a sweep varies under its plain name stays one for all the groups."""
    count = len(plain.compartments) * len(groups.names)
    if count > MAX_GROUPED_COMPARTMENTS:
        raise InvalidInput(
            f"model has {count} compartments in all its groups; the limit is "
            f"{MAX_GROUPED_COMPARTMENTS}. Merge some groups."
        )
    for name, _ in plain.restated:
        if name in groups.separate:
            raise InvalidInput(f"{quoted(name)} is in both model and values. Keep one.")
    return _Stratifier(plain, groups, varied).draft()


def _names_with_n(tree: Node) -> set[str]:
    return ast.names_in(tree) | ({"N"} if "total" in ast.kinds(tree) else set())


class _Stratifier:
    def __init__(self, plain: Draft, groups: Groups, varied: Collection[str]) -> None:
        self.plain, self.groups, self.varied = plain, groups, varied
        self.mentioned = {*plain.places, *varied, *(change.name for change in plain.changes)}
        self.mixed: dict[Node, int] = {}
        self.empty: set[str] = set()
        self.numbers: dict[str, float] = {}
        self.formulas: dict[str, Formula] = {}
        self.places: dict[str, str] = {}

    def draft(self) -> Draft:
        plain, each = self.plain, self.groups.names
        columns = [*self._in_each(plain.columns), *plain.columns]
        if len(set(columns)) < len(columns):
            raise InvalidInput("a column's name with a group's added is another's. Rename one.")
        for name in plain.columns:
            for group in each:
                self._define(name, group)
        initial = Draft(
            self._in_each(plain.compartments),
            self._in_each(plain.counters),
            groups=each,
            totals={name: self._in_each([name]) for name in plain.columns},
        )
        resolver = Resolver(self._with_values(initial))
        self.empty = {group for group in each if self._starts_empty(resolver, group)}
        flows = [self._flow(flow, group) for flow in plain.flows for group in each]
        derivatives = [
            one._replace(column=in_group(one.column, group), right=self._local(one.right, group))
            for one in plain.derivatives
            for group in each
        ]
        if not self.mixed:
            raise InvalidInput(
                "values has groups, but the model does not say how they meet. Put MIX around what "
                "is met, as in beta*S*MIX(I/N)."
            )
        unsigned = [*plain.unsigned]
        whole = replace(
            initial,
            flows=flows,
            derivatives=derivatives,
            observed=[self._local(formula, None) for formula in plain.observed],
            changes=[one for change in plain.changes for one in self._changes(change)],
            unsigned={*unsigned, *self._in_each(unsigned), *self.groups.all_contacts()},
        )
        return self._with_values(whole)

    def _with_values(self, draft: Draft) -> Draft:
        return replace(draft, numbers=self.numbers, formulas=self.formulas, places=self.places)

    def _in_each(self, names: Sequence[str]) -> list[str]:
        return [in_group(name, group) for name in names for group in self.groups.names]

    def _starts_empty(self, resolver: Resolver, group: str) -> bool:
        columns = (ast.named(in_group(name, group)) for name in self.plain.compartments)
        return all(resolver.starting_value(column) == 0 for column in columns)

    def _counts_people(self, tree: Node) -> bool:
        return not self._of_people.isdisjoint(_names_with_n(tree))

    @cached_property
    def _of_people(self) -> set[str]:
        """N, the compartments, and the formulas that use those, however indirectly."""
        uses = {name: _names_with_n(one.tree) for name, one in self.plain.formulas.items()}
        return set(reachable(reversed_edges(uses), ["N", *self.plain.compartments]))

    def _flow(self, flow: DraftFlow, group: str) -> DraftFlow:
        source, target, counter = (name and in_group(name, group) for name in flow[:3])
        return DraftFlow(source, target, counter, self._local(flow.rate, group), flow.place)

    def _changes(self, change: DraftChange) -> Iterator[DraftChange]:
        name, owner = change.name, self.groups.owners.get(change.name)
        tree = change.value.tree
        is_relative = tree == ZERO or ast.names_in(tree).intersection(self.plain.columns)
        if name in self.plain.columns and not is_relative:
            raise InvalidInput(
                f"{change.place} sets {quoted(name, 20)} without saying in which group. Write "
                f"{in_group(name[:20], self.groups.names[0][:20])}, with a row for each group."
            )
        if owner:
            targets: dict[str, str | None] = {name: owner[1]}
        else:
            own = {in_group(name, g): g for g in self.groups.names if self._has_own(name, g)}
            targets = {**own, **({} if len(own) == len(self.groups.names) else {name: None})}
        for target, group in targets.items():
            time, value = self._local(change.time, group), self._local(change.value, group)
            yield DraftChange(time, target, value, change.place)

    def _local(self, formula: Formula, group: str | None) -> Formula:
        """With no group, a column is its total."""

        def local(node: Node) -> Node:
            if node.kind == "name":
                return self._name(node.name, group, formula)
            if node.kind == "total" and group:
                people = [ast.named(in_group(name, group)) for name in self.plain.compartments]
                return self._shared(f"N of {group}", Formula(ast.added(people), formula.subject))
            if node.kind == "over" and group in self.empty and self._counts_people(node):
                # While the group has nobody, I/N is 0 and not 0/0.
                divisor = local(node.parts[0])
                size = ast.added([Node("ABS", (divisor,)), local(TOTAL), ast.minus(_NOBODY)])
                return ast.over(ast.choice(Node("MAX", (size, ZERO)), divisor, ONE))
            if node.kind == MIX:
                return self._mix(Formula(node.parts[0], formula.subject), group)
            return Node(node.kind, tuple(map(local, node.parts))) if node.parts else node

        return Formula(local(formula.tree), formula.subject)

    def _mix(self, met: Formula, group: str | None) -> Node:
        if group is None or MIX in ast.kinds(met.tree):
            raise met.refusal("has a MIX that belongs to no one group. Use MIX once, in a rate.")
        index = self.mixed.setdefault(met.tree, len(self.mixed))
        terms = []
        for other in self.groups.names:
            name = f"MIX {index} in {other}"
            if name not in self.formulas:
                self._shared(name, self._local(met, other))
            contacts = self._name(contacts_name(group, other), None, met)
            terms.append(ast.times(contacts, ast.named(name)))
        return Node(MIX, (ast.added(terms),))

    def _shared(self, name: str, formula: Formula) -> Node:
        """A name, so that the generated code works it out once."""
        self.formulas.setdefault(name, formula)
        return ast.named(name)

    def _name(self, name: str, group: str | None, formula: Formula) -> Node:
        if name in self.groups.owners:
            return self._define(*self.groups.owners[name])
        if group and self._has_own(name, group):
            return self._define(name, group)
        if name in self.plain.columns:
            return ast.added(ast.named(in_group(name, one)) for one in self.groups.names)
        if name in self.groups.separate:
            if name == "N":
                return ast.added(self._define(name, one) for one in self.groups.names)
            example = in_group(name[:16], self.groups.names[0][:16])
            raise formula.refusal(f"uses {name[:16]}, which differs by group. Write {example}.")
        self._copy(name, name, None)
        return ast.named(name)

    def _has_own(self, name: str, group: str) -> bool:
        is_formula = name in self.plain.formulas and name not in self.varied
        return name in self.plain.columns or (
            name in self.plain.places and (is_formula or in_group(name, group) in self.mentioned)
        )

    def _define(self, name: str, group: str) -> Node:
        full, plain = in_group(name, group), self.plain
        if full in self.groups.own:
            self._copy(full, full, group)
        elif name in plain.columns or (name in plain.formulas and name not in self.varied):
            self._copy(name, full, group)
        elif full not in self.places:  # it follows the value for all, until it is changed
            self.places[full] = plain.places[name]
            origin = Formula(ast.named(name), f"{quoted(name)} in values")
            self.formulas[full] = self._local(origin, None)
        return ast.named(full)

    def _copy(self, name: str, new_name: str, group: str | None) -> None:
        if new_name in self.places or name not in self.plain.places:
            return
        self.places[new_name] = self.plain.places[name]
        if name in self.plain.numbers:
            self.numbers[new_name] = self.plain.numbers[name]
        else:
            self.formulas[new_name] = self._local(self.plain.formulas[name], group)
''',

'sir_xl_bundle.solver.model.compile.varied': '''"""The names that a fit or a sweep varies. Each must end up as one number among the parameters."""

from collections.abc import Sequence
from dataclasses import replace

from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.expression.ast import is_constant, named
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.compile.resolve import Resolver
from sir_xl_bundle.solver.model.draft import Draft
from sir_xl_bundle.solver.model.parse.vocabulary import Vocabulary

# Each is a name, or a name with the place that lists it, for messages.
Names = Sequence[str | tuple[str, str]]


def with_places(listed: Names) -> list[tuple[str, str]]:
    if isinstance(listed, str):
        return [(listed, "names")]
    return [(one, "names") if isinstance(one, str) else one for one in listed]


def with_varied(draft: Draft, vocabulary: Vocabulary, wanted: Sequence[tuple[str, str]]) -> Draft:
    """Each pair is a name and the argument that lists it. A formula gives way to its value."""
    usable = [*draft.places, *(name for name in draft.counters if name not in draft.places)]
    values, varied = {}, []
    for typed, argument in wanted:
        name = names.find(vocabulary.aliases.get(typed, typed), usable)
        if name is None or (
            typed in vocabulary.values
            and typed not in (name, *vocabulary.aliases)
            and not names.is_word(typed)
        ):
            raise _unusable(typed, argument, draft, usable)
        if name in values:
            raise InvalidInput(f"{argument} lists {quoted(name)} twice. Remove one.")
        resolver = Resolver(draft)
        if name not in draft.columns and not is_constant(resolver.running(named(name))):
            raise InvalidInput(
                f"{argument} lists {quoted(name)}, whose formula moves during the run. "
                "List the names in that formula instead."
            )
        values[name] = draft.numbers.get(name, resolver.starting_value(named(name)))
        varied.append((name, argument))
    return replace(
        draft,
        varied=varied,
        numbers={**draft.numbers, **values},
        formulas={name: one for name, one in draft.formulas.items() if name not in values},
        places={name: draft.places.get(name, "values") for name in (*draft.places, *values)},
    )


def varied_positions(draft: Draft, resolver: Resolver) -> tuple[int, ...]:
    for name, argument in draft.varied:
        if name not in resolver.parameters:
            raise InvalidInput(
                f"{argument} lists {quoted(name)}, which matters only to a formula that is itself "
                "being varied. Keep one of the two."
            )
    return tuple(resolver.parameters[name] for name, _ in draft.varied)


def _unusable(typed: str, argument: str, draft: Draft, usable: Sequence[str]) -> InvalidInput:
    for group in draft.groups:
        if example := names.find(typed + f"_{group}" * (1 + (typed == "contacts")), usable):
            return InvalidInput(
                f"{argument} lists {quoted(typed, 24)}, which differs by group. For one group's, "
                f"write {example[:30]}. For all at once, give each a formula such as 2*k in "
                "values, and list k."
            )
    remedy = "List its parameters or compartments."
    if typed == "N":
        remedy = "Add N to values, and give S the formula N - I."
    elif names.folded(typed) in ("r0", "r_0"):
        remedy = f"Add {typed} to values, and give beta a formula such as {typed}*gamma."
    return InvalidInput(
        f"{argument} lists {quoted(typed)}, which the model does not use"
        f"{names.suggestion(typed, usable)}. {remedy}"
    )
''',

'sir_xl_bundle.solver.model.compile.vertical_transmission': '''"""Vertical transmission: what an equation takes from its births, as mu*(N - p*I) does.

Multiplied out, that is a loss like any other, but nobody leaves the compartment by it.
"""

from collections.abc import Sequence

from sir_xl_bundle.solver.expression.ast import TOTAL
from sir_xl_bundle.solver.expression.polynomial import Algebra, Term


def without_unborn(
    algebra: Algebra, equations: Sequence[Sequence[Term]], column: int
) -> tuple[list[Term], list[Term]]:
    """The column's other terms, and the negative ones that belong to its births."""
    terms, unborn = list(equations[column]), list[Term]()
    catching = {
        algebra.states_in(term)
        for term in terms
        if term.size < 0 and algebra.has_factor(term, column) and algebra.states_in(term)[1:]
    }
    # Without these, a loss such as beta*I may be the infection itself.
    if not catching:
        return terms, unborn
    births = [
        term
        for term in terms
        if term.size > 0 and all(algebra.factors[k] == TOTAL for k, _ in algebra.states_in(term))
    ]
    cases = [
        term
        for equation in equations
        if any(term.size > 0 and algebra.states_in(term) in catching for term in equation)
        for term in equation
    ]
    for loss in equations[column]:
        if loss.size > 0 or not _follows_another(algebra, loss, column):
            continue
        wholes = [one for one in terms if one.powers == loss.powers and one.size >= -loss.size]
        if wholes:  # the births are written out, as in mu*(S + I + R - I)
            terms.remove(loss)
            terms[terms.index(wholes[0])] = Term(wholes[0].size + loss.size, loss.powers)
        elif not any(_is_share_of_gain(algebra, loss, term) for term in terms):
            is_born_ill = loss.scaled(-1) in cases
            if any(is_born_ill or _share_a_rate(algebra, loss, birth) for birth in births):
                terms.remove(loss)
                unborn.append(loss)
    return [term for term in terms if term.size], unborn


def _follows_another(algebra: Algebra, term: Term, column: int) -> bool:
    """Whether the term is in proportion to one other compartment, the parents."""
    above = [(algebra.factors[k].kind, n) for k, n in algebra.states_in(term) if n > 0]
    return above == [("state", 1)] and not algebra.has_factor(term, column)


def _is_share_of_gain(algebra: Algebra, loss: Term, gain: Term) -> bool:
    """The matcher makes (1 - p)*mu*I of those. Any k*I is a multiple of 0.1*I, and no share."""
    is_named = gain.powers != algebra.states_in(gain)
    return gain.size > 0 and is_named and bool(algebra.share(loss, gain))


def _share_a_rate(algebra: Algebra, one: Term, other: Term) -> bool:
    return any(n > 0 and not algebra.holds_state[k] for k, n in {*one.powers} & {*other.powers})
''',

'sir_xl_bundle.solver.model.draft': '''"""A model halfway through being read: every word has its meaning, and formulas keep their names."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import NamedTuple

from sir_xl_bundle.solver.expression.ast import Node
from sir_xl_bundle.solver.model.parse.vocabulary import Formula


class DraftFlow(NamedTuple):
    source: str | None
    target: str | None
    counter: str | None
    rate: Formula
    place: str


class Derivative(NamedTuple):
    """`role` is "counter" or "compartment" where the equations leave no doubt."""

    column: str
    right: Formula
    place: str
    role: str | None


class DraftChange(NamedTuple):
    """`name` may be one that the model does not use."""

    time: Formula
    name: str
    value: Formula
    place: str


@dataclass(frozen=True)
class Draft:
    """It has either flows or derivatives, which are yet to be told into compartments and counters.

    A column's name in `numbers` or `formulas` gives its initial value. `restated` pairs a name that
    the equations define with what values say about it. `unsigned` names cannot be negative.
    Once `groups` are written out, `totals` gives the columns under each plain name.
    """

    compartments: Sequence[str]
    counters: Sequence[str]
    flows: Sequence[DraftFlow] = ()
    derivatives: Sequence[Derivative] = ()
    numbers: Mapping[str, float] = field(default_factory=dict)
    formulas: Mapping[str, Formula] = field(default_factory=dict)
    places: Mapping[str, str] = field(default_factory=dict)
    changes: Sequence[DraftChange] = ()
    restated: Sequence[tuple[str, Formula]] = ()
    observed: Sequence[Formula] = ()
    varied: Sequence[tuple[str, str]] = ()
    groups: Sequence[str] = ()
    totals: Mapping[str, Sequence[str]] = field(default_factory=dict)
    unsigned: Set[str] = frozenset()

    @property
    def columns(self) -> list[str]:
        return [*self.compartments, *self.counters]

    @property
    def rates(self) -> list[Node]:
        """Each flow's rate, or each equation's right-hand side."""
        return [flow.rate.tree for flow in self.flows] + [d.right.tree for d in self.derivatives]
''',

'sir_xl_bundle.solver.model.explanation': '''"""Says how a model was read, in a form that reads back as the same model."""

import re
from collections.abc import Iterator

from sir_xl_bundle.solver.expression.ast import Node, added, minus, named
from sir_xl_bundle.solver.expression.printer import printed, printed_number
from sir_xl_bundle.solver.model.checks.notes import notes
from sir_xl_bundle.solver.model.compile.assemble import system_of
from sir_xl_bundle.solver.model.draft import Draft
from sir_xl_bundle.solver.model.model import Model
from sir_xl_bundle.solver.model.parse import conservation
from sir_xl_bundle.solver.model.parse.vocabulary import Vocabulary
from sir_xl_bundle.solver.model.reading import Reading

NOTE, CHANGE, GROUPS = "note", "change", "groups"
NO_R0, NO_EQUILIBRIUM = "no r0", "no equilibrium"
# Rows that say something about the model, and are no part of it.
REMARKS = (NOTE, GROUPS, NO_R0, NO_EQUILIBRIUM)
# A cell holds 255 characters, and the last piece of an equation may get a remark.
_LONGEST = 235


def reading_of(model: Model) -> list[tuple[str, str]]:
    return rows_of(model.reading_with(changes=()))


def rows_of(reading: Reading) -> list[tuple[str, str]]:
    """Pairs of item and reading, with the notes last."""
    draft, groups, vocabulary = reading.plain, reading.draft.groups, reading.vocabulary
    system = system_of(draft) if groups else reading.system
    by_group = {name for name in draft.places if groups and _differs(name, vocabulary)}
    left = {flow.source for flow in system.transfers}
    births = {flow.target for flow in system.transfers if flow.source is None}
    rows: list[tuple[str, str]] = []
    for k, name in enumerate(draft.columns):
        # Equations alone cannot always show who is in N, so these say it.
        role = "  # compartment" if k not in left and births - left else ""
        role = "  # counter" if name in draft.counters else role
        rows += _wrapped(f"d{name}/dt", _derivative(draft, name), role)
    if "N" in by_group:
        rows.append(("# N", "each group's own, from values"))
    elif "N" in draft.numbers and "N" not in draft.columns:
        rows.append(("N", printed_number(draft.numbers["N"])))
    elif "N" in draft.formulas and "N" not in draft.columns:
        rows += _wrapped("N", draft.formulas["N"].tree)
    elif "N" not in vocabulary.values and "N" not in draft.columns:
        rows += _wrapped("N", added(map(named, draft.compartments)))
    elif "N" not in draft.columns:
        rows.append(("# N", "in values, and not used"))
    for name, formula in draft.formulas.items():
        if (name != "N" or name in draft.columns) and name not in by_group:
            rows += _wrapped(f"{name}(0)" if name in draft.columns else name, formula.tree)
    rows += [
        (f"{name}(0)" if name in draft.columns else name, printed_number(value))
        for name, value in draft.numbers.items()
        if draft.places[name].startswith("model") and (name != "N" or name in draft.columns)
    ]
    rows += [
        (CHANGE, f"at {printed(one.time.tree)}, {one.name} becomes {printed(one.value.tree)}")
        for one in draft.changes
    ]
    if groups:
        rows.append((GROUPS, ", ".join(groups)))
    remarks = [*conservation.notes(reading.statements, draft), *notes(reading, system)]
    return rows + [(NOTE, note) for note in dict.fromkeys(remarks)]


def _differs(name: str, vocabulary: Vocabulary) -> bool:
    """Whether the name has a value for each group, or is one of those."""
    labels = [name, vocabulary.starts.get(name) or name, name.rpartition("_")[0]]
    return name.startswith("contacts_") or any(
        label in vocabulary.values and vocabulary.values[label].by_group for label in labels
    )


def _derivative(draft: Draft, column: str) -> Node:
    for derivative in draft.derivatives:
        if derivative.column == column:
            return derivative.right.tree
    gains = [flow.rate.tree for flow in draft.flows if column in (flow.target, flow.counter)]
    losses = [minus(flow.rate.tree) for flow in draft.flows if column == flow.source]
    return added(gains + losses)


def _wrapped(item: str, tree: Node, remark: str = "") -> Iterator[tuple[str, str]]:
    """Each piece ends in a sign, which shows that the equation runs on."""
    text = printed(tree)
    while len(text) > _LONGEST:
        signs = list(re.finditer(r" [-+] |[*/^(,]", text[:_LONGEST]))
        end = signs[-1].end() if signs else len(text)
        yield item, text[:end].rstrip()
        item, text = "", text[end:].lstrip()
    yield item, text + remark
''',

'sir_xl_bundle.solver.model.flows_as_read': '''"""Any model as a table of flows that reads back, with the same values, as the same model."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.expression import ast
from sir_xl_bundle.solver.expression.ast import Node
from sir_xl_bundle.solver.expression.printer import printed
from sir_xl_bundle.solver.model.compile.balance import Balance
from sir_xl_bundle.solver.model.compile.resolve import Resolver
from sir_xl_bundle.solver.model.draft import Draft
from sir_xl_bundle.solver.model.inputs import Flow
from sir_xl_bundle.solver.model.reading import Reading
from sir_xl_bundle.solver.model.system import Transfer

# What a cell holds.
_LONGEST = 255


def flows_as_read(reading: Reading) -> list[Flow]:
    draft = reading.plain
    flows = [
        Flow(one.source or "", one.target or "", printed(one.rate.tree), one.counter or "")
        for one in draft.flows
    ] or list(_of_equations(reading))
    for flow in (one for one in flows if len(one.rate) > _LONGEST):
        raise InvalidInput(
            f"a flow of {(flow.source or flow.target or flow.counter)[:20]} has a rate too long "
            "for a cell. SIR_EXPLAIN shows it; or give its constant parts names in values."
        )
    return flows


def _of_equations(reading: Reading) -> Iterator[Flow]:
    """A constant formula in values keeps its name, unless the flows then pair up differently."""
    draft, values = replace(reading.plain, groups=reading.draft.groups), reading.vocabulary.values
    given = {name for name in draft.formulas if not _in_model(draft, name)} - {*draft.columns}
    by_group = {name for name in given if name in values and values[name].by_group}
    resolver = Resolver(draft)
    constant = {x for x in given if not ast.kinds(resolver.running(ast.named(x))) & ast.STATES}
    short, long = (_transfers(draft, names) for names in (constant | by_group, by_group))
    transfers = short if _ends(short) == _ends(long) else long
    names, count = draft.columns, len(draft.compartments)
    moved = {end for flow in transfers for end, _ in flow.effects}
    # Only its flows make a name a column.
    idle = [k for k in range(len(names)) if k not in moved]
    transfers += [Transfer(k, None, (), ast.ZERO, "") for k in idle if k < count]
    transfers += [Transfer(None, None, (k,), ast.ZERO, "") for k in idle if k >= count]
    for flow in sorted(transfers, key=_last_end):
        source, target = ("" if end is None else names[end] for end in (flow.source, flow.target))
        first, *others = [names[k] for k in flow.counters] or [""]
        for rate in _in_cells(flow.rate):
            yield Flow(source, target, rate, first)
            yield from (Flow("", "", rate, counter) for counter in others)


def _last_end(flow: Transfer) -> int:
    """In this order, the flows bring in the compartments as the equations did, if any can."""
    return max([end for end in (flow.source, flow.target) if end is not None] or flow.counters)


def _in_model(draft: Draft, name: str) -> bool:
    return draft.places.get(name, "").startswith("model")


def _transfers(draft: Draft, kept: set[str]) -> list[Transfer]:
    """With names in their rates. Of the formulas, only those `kept` are not written out."""
    starts = {name: Resolver(draft).starting_value(ast.named(name)) for name in kept}
    formulas = {name: formula for name, formula in draft.formulas.items() if name not in kept}
    draft = replace(draft, numbers={**draft.numbers, **starts}, formulas=formulas)
    resolver = Resolver(draft)
    transfers = Balance(draft, resolver).transfers()
    parameters = [name.strip() for name in resolver.parameters]

    def named(leaf: Node) -> Node:
        if leaf.kind == "state":
            return ast.named(draft.columns[int(leaf.value)])
        if leaf.kind != "parameter":
            return leaf
        if leaf == ast.START:
            return ast.difference(ast.TIME, ast.ELAPSED)
        name = parameters[int(leaf.value)]
        if _in_model(draft, name):  # a table of flows cannot define it
            return ast.number(draft.numbers[name])
        return Node(ast.AT_START, (ast.named(name),)) if name in draft.columns else ast.named(name)

    return [replace(flow, rate=ast.with_leaves(_tidied(flow.rate), named)) for flow in transfers]


def _tidied(rate: Node) -> Node:
    """Each product as books write it: constants, compartments, brackets and then divisors."""

    def rank(factor: Node) -> tuple[int, float]:
        if factor.kind == "state":
            return 1, factor.value
        return 3 if factor.kind == "over" else 2 * bool(ast.kinds(factor) & ast.STATES), 0

    parts = list(map(_tidied, rate.parts))
    return ast.with_parts(rate, sorted(parts, key=rank) if rate.kind == "product" else parts)


def _ends(transfers: Iterable[Transfer]) -> set[tuple[tuple[int, int], ...]]:
    return {tuple(flow.effects) for flow in transfers}


def _in_cells(rate: Node) -> list[str]:
    """A long sum of gains is as well several flows."""
    text, terms = printed(rate), list(ast.signed_terms(rate))
    if len(text) <= _LONGEST or any(sign < 0 for sign, _ in terms):
        return [text]
    return [printed(term) for _, term in terms]
''',

'sir_xl_bundle.solver.model.inputs': '''"""A model as it was typed."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Flow:
    """People per unit time from `source` to `target`. No source is a birth; no target, a death.

    `counter` names a column that adds the flow up. `row` is where messages say that it is.
    """

    source: str
    target: str
    rate: str
    counter: str = ""
    row: int | None = None


@dataclass(frozen=True)
class Line:
    """One line of a model's equations. `beside` has the row's other cells."""

    text: str
    place: str
    beside: tuple[str, ...] = ()


@dataclass(frozen=True)
class Change:
    """At `time`, sets the parameter or compartment `name` to `value`.

    The time and the value may be formulas of names in the model's values.
    """

    time: float | str | dt.date
    name: str
    value: float | str
    row: int | None = None


@dataclass(frozen=True)
class Entry:
    """A number, formula or blank in values.

    An unused row may hold anything, so what is wrong with one waits here until the model uses it:
    `fault` for any use, `fault_as_people` for use as a number of people, and `fault_in_bounds` for
    use of `minimum` and `maximum`. With `by_group`, the rest is the first group's.
    """

    value: float | str | None
    place: str = "values"
    fault: str = ""
    fault_as_people: str = ""
    by_group: Mapping[str, "Entry"] = field(default_factory=dict)
    minimum: float | None = None
    maximum: float | None = None
    fault_in_bounds: str = ""


TypedModel = str | Sequence[Flow] | Sequence[str] | Sequence[Line]
TypedValue = float | str | dt.date | Entry | None
TypedValues = Mapping[str, TypedValue | Mapping[str, TypedValue]]


@dataclass(frozen=True)
class Source:
    """All that the reading of a model depends on.

    `observed` is what a fit's data count. `varied` pairs each name that a fit or a sweep varies
    with the argument that lists it.
    """

    model: TypedModel
    values: Mapping[str, Entry]
    changes: Sequence[Change] = ()
    observed: Sequence[str] = ()
    varied: Sequence[tuple[str, str]] = ()
''',

'sir_xl_bundle.solver.model.model': '''"""The public face of a model."""

from collections.abc import Sequence
from copy import copy, deepcopy
from dataclasses import replace

from sir_xl_bundle.solver.cache import CACHE
from sir_xl_bundle.solver.model.inputs import Change, Source, TypedModel, TypedValues
from sir_xl_bundle.solver.model.parse.values import entries
from sir_xl_bundle.solver.model.reading import Reading, read
from sir_xl_bundle.solver.model.system import System


class Model(System):
    """A preset's name, equations or a list of flows, with every initial value and parameter.

    Equations are one text or a list of lines. A value is a number, a date or a formula.
    `compartments` and `counters` name the columns of a solution. A model cannot be altered.
    """

    source: Source
    _reading: Reading

    def __init__(self, flows: TypedModel, values: TypedValues) -> None:
        source = Source(copy(flows), entries(values))
        reading = read(source)
        vars(self).update(vars(reading.system), source=source, _reading=reading)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Model cannot be altered. Make a new one.")

    def read_with(
        self,
        changes: Sequence[Change],
        observed: Sequence[str] = (),
        varied: Sequence[tuple[str, str]] = (),
    ) -> System:
        return self._shared_reading(changes, observed, varied).system

    def reading_with(
        self,
        changes: Sequence[Change],
        observed: Sequence[str] = (),
        varied: Sequence[tuple[str, str]] = (),
    ) -> Reading:
        """Looking a name up may add it to the values, so each caller is given its own."""
        reading = copy(self._shared_reading(changes, observed, varied))
        vocabulary = copy(reading.vocabulary)
        frozen = {id(entry): entry for entry in vocabulary.values.entries.values()}
        vocabulary.values = deepcopy(vocabulary.values, frozen)
        vars(reading).update(vocabulary=vocabulary)
        return reading

    def _shared_reading(
        self, changes: Sequence[Change], observed: Sequence[str], varied: Sequence[tuple[str, str]]
    ) -> Reading:
        """These may bring in more values, and displace formulas, so the model is read again."""
        if not (changes or observed or varied):
            return self._reading
        source = replace(
            self.source, changes=tuple(changes), observed=tuple(observed), varied=tuple(varied)
        )
        return CACHE.get("reading", source, lambda: _compiled(source))


def _compiled(source: Source) -> Reading:
    reading = read(source)
    _ = reading.system  # made now, so that the cache counts it
    return reading
''',

'sir_xl_bundle.solver.model.names': '''"""Matching the names that people type."""

import difflib
import re
import unicodedata
from collections.abc import Collection

from sir_xl_bundle.solver.errors import quoted

_LETTERS = re.findall(
    r"\\w+",
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma sigma tau upsilon phi chi psi omega",
)
GREEK = {chr(ord("α") + k): word for k, word in enumerate(_LETTERS)} | {
    chr(ord("Α") + k): word.title() for k, word in enumerate(_LETTERS)
}
MARKS = {"⋆": "_star", "\\u0302": "_hat", "\\u0303": "_tilde", "\\u0304": "_bar"}
_SPELT_OUT = str.maketrans(GREEK | MARKS)


def symbol(name: str) -> str:
    """One spelling for β and beta, R₀ and R0, Ŝ and S_hat, and an editor's italics."""
    return name if name.isascii() else unicodedata.normalize("NFKD", name).translate(_SPELT_OUT)


def loosely(name: str) -> str:
    """One spelling for β_1 and β₁, and for LaTeX's varphi and phi."""
    plain = symbol(name)
    is_variant = plain.startswith("var") and plain[3:].partition("_")[0] in GREEK.values()
    return plain[3 * is_variant :].replace("_", "")


def folded(name: str) -> str:
    return symbol(name).casefold()


def find(name: str, known: Collection[str]) -> str | None:
    """An exact match, or else the only one that differs in alphabet, or in letter case too."""
    if name in known:
        return name
    for key in (symbol, str.casefold, folded):
        wanted = key(name)
        if matches := {other for other in known if key(other) == wanted}:
            return matches.pop() if len(matches) == 1 else None
    return None


def is_word(name: str) -> bool:
    """Whether the name is long enough that its letter case cannot be what sets it apart."""
    return len(name) > 2 and name[:3].isalpha()


def suggestion(name: str, known: Collection[str]) -> str:
    """A bracketed hint with a leading space, or nothing when no name is close.

    Names that differ in a subscript alone, as R and R0 or gamma_T and gamma do, are different
    things.
    """
    stem = _stem(name)
    others = {
        other.casefold(): other for other in known if _stem(other) != stem and "/" not in other
    }
    close = difflib.get_close_matches(name.casefold()[:64], others, n=1, cutoff=0.7)
    return f" (did you mean {quoted(others[close[0]], 20)}?)" if close else ""


def _stem(name: str) -> str:
    return re.sub(r"(_\\w{1,3}|\\(?[0-9]+\\)?)$", "", folded(name[:64]))
''',

'sir_xl_bundle.solver.model.parse': '''"""From what was typed to a draft, in which every word has its meaning."""
''',

'sir_xl_bundle.solver.model.parse.columns': '''"""The rules for a compartment's or counter's name, and where its initial value is."""

import re

from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.expression.lexer import NAME
from sir_xl_bundle.solver.limits import MAX_COMPARTMENTS
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.parse.values import Values

# Where two equations gain the same flow, one with such a name is the one that only counts it.
LIKE_A_TOTAL = re.compile(r"(?i)c|(cases|count|cum|total|incid).*")
_LONGEST_NAME = 64
_WORDS = re.compile(rf"{NAME}[\\w -]*")


def check_name(name: str, place: str) -> None:
    if name == "t" or len(name) > _LONGEST_NAME or not re.fullmatch(NAME, name):
        raise InvalidInput(
            f"{place} has the compartment {quoted(name)}. "
            "Name it with one word, other than t, such as I or I_mild."
        )


def is_counter_name(name: str) -> bool:
    return len(name) <= _LONGEST_NAME and bool(_WORDS.fullmatch(name))


def check_count(compartments: int) -> None:
    if compartments > MAX_COMPARTMENTS:
        raise InvalidInput(f"model has over {MAX_COMPARTMENTS} compartments. Merge some.")


def initial_entry(name: str, values: Values) -> str | None:
    """R(0) comes before r, which may well be a rate."""
    if name in values:
        return name
    return values.find_start(name) or values.find_needed(name)


def counter_entry(name: str, values: Values) -> str | None:
    """A counter needs no entry, so the rate d is never taken for the start of D."""
    if name in values:
        return name
    return values.find_start(name) or (values.find(name) if names.is_word(name) else None)


def no_initial_value(
    name: str, place: str, values: Values, may_count: bool = False
) -> InvalidInput:
    ratio = name.upper() == "R" and (values.find("R0") or values.find("R_0"))
    otherwise = ", or end the line with # counter if it is a running total" if may_count else ""
    return InvalidInput(
        f"values has no {quoted(name)}{names.suggestion(name, values.entries)}, a compartment in "
        f"{place}. Add a row with its initial value"
        f"{f': {ratio} is taken for the reproduction number' if ratio else otherwise}."
    )
''',

'sir_xl_bundle.solver.model.parse.conservation': '''"""Checks, once a model is read, that each of its statements became a part of it."""

import re
from collections.abc import Iterator, Sequence

from sir_xl_bundle.solver.errors import quoted
from sir_xl_bundle.solver.expression.ast import factors, signed_terms
from sir_xl_bundle.solver.model.draft import Draft
from sir_xl_bundle.solver.model.parse.statement import Statement, defined_by, derivative_of
from sir_xl_bundle.solver.model.parse.vocabulary import Vocabulary

# What is left of dS/dt or its like when a character is lost.
_GARBLED = re.compile(r"d_?(\\w+?)_?[dt]|(\\w+?)_?(?:dt|dot)")


def check(found: Sequence[Statement], draft: Draft, vocabulary: Vocabulary) -> None:
    """Refuses what is plainly an equation that was not read as one, or a fraction that was not."""
    for one, name, arguments in _unused(found, draft):
        match = _GARBLED.fullmatch(name[:64])
        meant = match[1] or match[2] if match else "".join(arguments[:1])
        lacks_equation = meant in vocabulary.values and meant not in draft.columns
        if lacks_equation and re.search(r"[^\\W\\d]", one.right):
            raise one.refusal(
                f"defines {quoted(one.left, 20)}, which nothing uses. For a rate of change, write "
                f"d{meant[:20]}/dt on the left."
            )
    if any(map(_is_flattened, found)):
        _check_fractions(draft)


def notes(found: Sequence[Statement], draft: Draft) -> Iterator[str]:
    for one, name, _ in _unused(found, draft):
        if name != "N":
            yield (
                f"{one.place} defines {quoted(name, 20)} as {quoted(one.right, 60)}, which no "
                "equation uses. If it is a rate of change, write it like dS/dt = ..."
            )
    for one in list(filter(_is_flattened, found))[:1]:
        yield (
            f"{one.place} has {quoted(one.left, 20)}, a fraction without its bar. Check that no / "
            "is missing on the right sides too."
        )


def _unused(
    found: Sequence[Statement], draft: Draft
) -> Iterator[tuple[Statement, str, tuple[str, ...]]]:
    equations = {(one.place, f"d{one.column}") for one in draft.derivatives}
    for one in found:
        if derivative_of(one.left) or (one.place, one.left) in equations:
            continue
        name, arguments = defined_by(one.left) or (one.left, ())
        if name not in draft.places:
            yield one, name, arguments


def _is_flattened(one: Statement) -> bool:
    return " " in one.left and "/" not in one.left and bool(re.search(r" [d∂] ?t", one.left))


def _check_fractions(draft: Draft) -> None:
    """No model multiplies a meeting of two compartments by N."""
    for derivative in draft.derivatives:
        for _, term in signed_terms(derivative.right.tree):
            parts = list(factors(term))
            has_n = any(part.kind == "total" or part.name[:1] == "N" for part in parts)
            people = [part for part in parts if part.name in draft.columns and part.name[0] != "N"]
            if has_n and len(people) > 1:
                raise derivative.right.refusal(
                    "multiplies by N, where a fraction seems to have lost its bar. Write /N."
                )
''',

'sir_xl_bundle.solver.model.parse.definitions': '''"""Completes a draft with its changes, and with each value that it uses, however indirectly."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.dates import Date, serial
from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.expression.ast import Node, named, walk
from sir_xl_bundle.solver.expression.lexer import NAME
from sir_xl_bundle.solver.limits import MAX_EQUATION_LENGTH, MAX_RESTARTS
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.draft import Draft, DraftChange
from sir_xl_bundle.solver.model.inputs import Change, Entry
from sir_xl_bundle.solver.model.parse.groups import Groups
from sir_xl_bundle.solver.model.parse.vocabulary import Formula, Vocabulary


def with_changes(draft: Draft, vocabulary: Vocabulary, changes: Sequence[Change]) -> Draft:
    if len(changes) > MAX_RESTARTS:
        raise InvalidInput(f"changes has {len(changes):,} rows. Use {MAX_RESTARTS:,} at most.")
    drafted = []
    for number, change in enumerate(changes, 1):
        place = f"changes row {change.row or number}"
        name = _changed_name(change, vocabulary, place)
        time = _formula(change.time, "time", place, vocabulary)
        value = _formula(change.value, "value", place, vocabulary)
        drafted.append(DraftChange(time, name, value, place))
    return replace(draft, changes=drafted)


def with_values(
    draft: Draft, vocabulary: Vocabulary, displaced: Mapping[str, Entry], groups: Groups | None
) -> Draft:
    numbers, formulas, places = dict[str, float](), dict[str, Formula](), dict[str, str]()
    restated = []
    in_changes = [part for change in draft.changes for part in (change.time, change.value)]
    trees = [*draft.rates, *(formula.tree for formula in (*draft.observed, *in_changes))]
    contacts = groups.all_contacts() if groups else ()
    waiting = [*draft.columns, *contacts, *_names_as_written(*trees), *displaced]
    for name in waiting:  # it grows as formulas are met
        key = vocabulary.starts.get(name, name)
        if name in places or key is None:
            continue
        if groups:
            waiting += [*groups.needed_with(name), *groups.owners.get(name, ())[:1]]
        entry = vocabulary.values[key]
        places[name] = entry.place
        if key != name and key not in vocabulary.aliases and not groups:  # S starts at S_0
            if entry.fault_as_people:
                raise InvalidInput(entry.fault_as_people)
            formulas[name] = Formula(named(key), f"{quoted(key)} in {entry.place}")
            waiting.append(key)
        elif entry.value is None and not entry.fault and name in vocabulary.counters:
            del places[name]
        elif (formula := _entry(name, entry, vocabulary)).tree.kind == "number":
            numbers[name] = formula.tree.value
        else:
            formulas[name] = formula
            waiting += _names_as_written(formula.tree)
        if name in displaced:
            formula = _entry(name, displaced[name], vocabulary)
            restated.append((name, formula))
            waiting += _names_as_written(formula.tree)
    vocabulary.refuse_two_spellings()
    return replace(draft, numbers=numbers, formulas=formulas, places=places, restated=restated)


def _names_as_written(*trees: Node) -> list[str]:
    """From left to right, so that the first fault is the one reported."""
    return [node.name for tree in trees for node in reversed([*walk(tree)]) if node.name]


def _entry(name: str, entry: Entry, vocabulary: Vocabulary) -> Formula:
    if fault := entry.fault or (name in vocabulary.people and entry.fault_as_people):
        raise InvalidInput(fault)
    if entry.value is None:
        raise InvalidInput(f"{quoted(name)} in values is blank. Enter a number beside it.")
    return _formula(entry.value, f"value of {name[:16]}", entry.place, vocabulary)


def _formula(
    typed: float | str | dt.date, kind: str, place: str, vocabulary: Vocabulary
) -> Formula:
    if isinstance(typed, str):
        return vocabulary.spelled(vocabulary.read(typed, kind, place, MAX_EQUATION_LENGTH))
    subject = f"the {kind} in {place}"
    number = serial(typed) if isinstance(typed, dt.date) else typed
    finite = checks.finite(subject, number)
    return Formula(Node("number", value=number if isinstance(number, Date) else finite), subject)


def _changed_name(change: Change, vocabulary: Vocabulary, place: str) -> str:
    word, values = change.name, vocabulary.values
    if word in vocabulary.starts or word in values:
        name = word if word in vocabulary.starts else vocabulary.aliases.get(word, word)
    elif column := vocabulary.column(word):
        repeated = isinstance(change.value, str) and word in re.findall(NAME, change.value)
        if not (repeated or names.is_word(word) or word in vocabulary.accepted_spellings):
            raise InvalidInput(
                f"{place} sets {quoted(word)}, which is not in values. Name a parameter or, to "
                f"move people, write {column[:20]}."
            )
        name = column
    elif found := values.find_needed(word):
        name = vocabulary.aliases.get(found, found)
    else:
        hint = names.suggestion(word, [*values.entries, *vocabulary.starts])
        raise InvalidInput(
            f"{place} sets {quoted(word)}, which is not in values{hint}. "
            "Name a parameter or a compartment."
        )
    if name in vocabulary.starts:
        vocabulary.accepted_spellings.add(word)
    return name
''',

'sir_xl_bundle.solver.model.parse.equations': '''"""Reads differential equations into a draft."""

import re
from collections.abc import Sequence

from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.expression.ast import Node, added, factors, names_in, signed_terms, times
from sir_xl_bundle.solver.expression.lexer import NAME, NUMBER
from sir_xl_bundle.solver.limits import MAX_COMPARTMENTS, MAX_EQUATION_LENGTH, MAX_FLOWS
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.draft import Derivative, Draft
from sir_xl_bundle.solver.model.inputs import Entry
from sir_xl_bundle.solver.model.parse import columns
from sir_xl_bundle.solver.model.parse.statement import Statement, defined_by, derivative_of
from sir_xl_bundle.solver.model.parse.values import Values
from sir_xl_bundle.solver.model.parse.vocabulary import Vocabulary

ROLES = ("counter", "compartment")
_PLAIN_NUMBER = re.compile(rf"-?{NUMBER}")


def draft_of_equations(
    found: Sequence[Statement], values: Values
) -> tuple[Draft, Vocabulary, dict[str, Entry]]:
    """Definitions join `values`. The last result has the entries that they displace."""
    derivatives, definitions = _derivatives_and_definitions(found, values)
    derivatives = {
        name: _with_derivatives_substituted(one, derivatives) for name, one in derivatives.items()
    }
    displaced = _define(definitions, derivatives, values)
    starts = {name: _entry(name, one, values) for name, one in derivatives.items()}
    # The rate r is not the initial R when another column is r, or when it has r's entry.
    starts = {
        name: entry if entry == name or entry not in starts else None
        for name, entry in starts.items()
    }
    starts |= dict.fromkeys(_with_a_rate_as_entry(derivatives, starts))
    vocabulary = Vocabulary(values, starts)
    rights = {
        name: vocabulary.read(one.right, "equation", one.place, MAX_EQUATION_LENGTH)
        for name, one in derivatives.items()
    }
    vocabulary.learn_spellings(
        (term, name if sign < 0 else None)
        for name, right in rights.items()
        for whole_sign, whole in signed_terms(right.tree)
        for sign, term in _with_brackets_opened(whole_sign, whole, vocabulary.people)
    )
    drafted = []
    for name, one in derivatives.items():
        role = _role(name, one) or _sum_role(name, starts, values)
        drafted.append(Derivative(name, vocabulary.spelled(rights[name]), one.place, role))
    return Draft(list(derivatives), [], derivatives=drafted), vocabulary, displaced


def _derivatives_and_definitions(
    found: Sequence[Statement], values: Values
) -> tuple[dict[str, Statement], list[Statement]]:
    explicit = {derivative_of(one.left) for one in found}
    used = {word for one in found for word in re.findall(NAME, one.right)}
    derivatives: dict[str, Statement] = {}
    definitions = []
    for one in found:
        name = derivative_of(one.left)
        if name is None and one.left[0] == "d" and re.fullmatch(NAME, rest := one.left[1:]):
            # dS is a derivative, but delta is not, nor the death rate dI beside dI/dt.
            is_column = columns.initial_entry(rest, values) and not any(explicit)
            if rest not in explicit and (is_column or (rest[0].isupper() and one.left not in used)):
                name = rest
        if name in derivatives:
            raise InvalidInput(f"{one.place} is a second equation for {quoted(name)}. Keep one.")
        if name is not None:
            derivatives[name] = one
        if name is None or one.left in used:  # R scripts write dR <- -dS - dI
            definitions.append(one)
    if not derivatives:
        raise InvalidInput(
            "model has no equation such as dI/dt = -gamma*I. Add one for each compartment."
        )
    if len(derivatives) > MAX_COMPARTMENTS + MAX_FLOWS:
        columns.check_count(len(derivatives))
    return derivatives, definitions


def _define(
    definitions: Sequence[Statement], derivatives: dict[str, Statement], values: Values
) -> dict[str, Entry]:
    displaced: dict[str, Entry] = {}
    defined: set[str] = set()
    has_n = "N" in (*values.entries, *derivatives, *(one.left for one in definitions))
    for one in definitions:
        name, arguments = defined_by(one.left) or (one.left, ())
        at_start = arguments == ("0",)
        if name == "t" or (at_start and name not in derivatives):
            raise InvalidInput(f"{one.place} sets {one.left[:20]}, which cannot be set. Remove it.")
        if name in derivatives and not at_start and not _PLAIN_NUMBER.fullmatch(one.right):
            raise InvalidInput(
                f"{one.place} defines {quoted(name, 20)}, which also has an equation. For its "
                f"initial value write {name[:20]}(0) = ..., or else keep one."
            )
        if name not in derivatives and re.match(r"N ?-", one.right) and not has_n:
            raise InvalidInput(
                f"{one.place} takes from N, which is only the sum of the compartments that have "
                "equations. Add N to values."
            )
        if name in defined:
            raise InvalidInput(f"{one.place} defines {quoted(name)} a second time. Keep one.")
        defined.add(name)
        if arguments not in ((), ("0",), ("t",)):
            values.arguments[name] = arguments
        old = columns.initial_entry(name, values) if name in derivatives else values.find(name)
        same = old and (name in derivatives or names.symbol(old) == names.symbol(name))
        if old and same and values[old].value is not None:
            displaced[name] = values[old]
        number = _PLAIN_NUMBER.fullmatch(one.right)
        values.define(name, Entry(float(one.right) if number else one.right, one.place))
    return displaced


def _with_derivatives_substituted(
    statement: Statement, derivatives: dict[str, Statement]
) -> Statement:
    """dR/dt = -dS/dt - dI/dt."""
    if re.search(r"[*) ] ?dt$", statement.right) and not derivative_of(statement.left):
        raise InvalidInput(
            f"{statement.place} multiplies by dt, as one step does. Delete the dt, and write "
            f"{statement.left[:20]}/dt on the left."
        )

    def other(match: re.Match[str]) -> str:
        return f"({derivatives[match[1]].right})" if match[1] in derivatives else match[0]

    right = re.sub(rf"\\bd({NAME})/dt\\b", other, statement.right, count=MAX_COMPARTMENTS)
    return statement._replace(right=right)


def _sum_role(name: str, starts: dict[str, str | None], values: Values) -> str | None:
    """An N with an equation of its own, that starts as the sum of the others, only counts them."""
    sizes = {column: entry and values[entry].value for column, entry in starts.items()}
    others = [
        size for column, size in sizes.items() if column != "N" and isinstance(size, int | float)
    ]
    return "counter" if name == "N" and len(others) > 1 and sum(others) == sizes["N"] else None


def _entry(name: str, statement: Statement, values: Values) -> str | None:
    if _role(name, statement) == "counter":
        return columns.counter_entry(name, values)
    columns.check_name(name, statement.place)
    return columns.initial_entry(name, values)


def _with_a_rate_as_entry(
    derivatives: dict[str, Statement], starts: dict[str, str | None]
) -> list[str]:
    """The chance c in a rate is not the initial C, unless other columns are spelt that way too."""
    respelt = [name for name, entry in starts.items() if entry == name.swapcase() != name]
    used = {word for one in derivatives.values() for word in re.findall(NAME, one.right)}
    return [
        name
        for name in respelt
        if len(respelt) == 1 < len(starts)
        and columns.LIKE_A_TOTAL.fullmatch(name)
        and starts[name] in used
    ]


def _role(name: str, statement: Statement) -> str | None:
    if not re.fullmatch(NAME, name) and columns.is_counter_name(name):
        return "counter"
    return statement.remark if statement.remark in ROLES else None


def _with_brackets_opened(sign: int, term: Node, people: set[str]) -> list[tuple[int, Node]]:
    """The term itself and, for (beta*S/N - gamma)*i, also the loss gamma*i."""
    parts = list(factors(term))
    opened = [(sign, term)]
    for k, part in enumerate(parts):
        if part.kind == "sum" and len(parts) > 1 and _has_people(part, people):
            losses = added(inner for inner_sign, inner in signed_terms(part) if inner_sign < 0)
            if losses.parts or losses.name:
                opened.append((-sign, times(*parts[:k], losses, *parts[k + 1 :])))
    return opened


def _has_people(bracket: Node, people: set[str]) -> bool:
    """(1 - r) is a share, whatever r looks like."""
    words = names_in(bracket)
    return len(words) > 1 and any(names.find(word, people) for word in words)
''',

'sir_xl_bundle.solver.model.parse.flows': '''"""Reads a table of flows into a draft."""

import re
from collections.abc import Sequence

from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.expression.ast import factors
from sir_xl_bundle.solver.limits import MAX_FLOWS
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.draft import Draft, DraftFlow
from sir_xl_bundle.solver.model.inputs import Flow
from sir_xl_bundle.solver.model.parse import columns, notation
from sir_xl_bundle.solver.model.parse.values import Values
from sir_xl_bundle.solver.model.parse.vocabulary import Vocabulary


def draft_of_flows(flows: Sequence[Flow], values: Values, preset: str) -> tuple[Draft, Vocabulary]:
    if not 1 <= len(flows) <= MAX_FLOWS:
        raise InvalidInput(
            f"model has {len(flows):,} flows. Give from 1 to {MAX_FLOWS}, one to a row: "
            "from, to, rate."
        )
    places = [
        f"model {preset}" if preset else f"model row {flow.row or number}"
        for number, flow in enumerate(flows, 1)
    ]
    by_entry: dict[str, str] = {}
    ends = [
        [_compartment(name, place, values, by_entry) for name in (flow.source, flow.target)]
        for flow, place in zip(flows, places, strict=True)
    ]
    compartments = list(by_entry.values())
    counters: list[str] = []
    counted = [
        _counter(flow.counter, route, place, compartments, counters)
        for flow, route, place in zip(flows, ends, places, strict=True)
    ]
    starts: dict[str, str | None] = {name: entry for entry, name in by_entry.items()}
    for counter in counters:
        starts[counter] = _counter_entry(counter, flows, values)
    vocabulary = Vocabulary(values, starts, counters)
    rates = [vocabulary.read(f.rate, "rate", place) for f, place in zip(flows, places, strict=True)]
    vocabulary.learn_spellings(
        (rate.tree, route[0]) for rate, route in zip(rates, ends, strict=True)
    )
    drafted = [
        DraftFlow(source, target, counter, vocabulary.spelled(rate), place)
        for (source, target), counter, rate, place in zip(ends, counted, rates, places, strict=True)
    ]
    for flow in drafted:
        if flow.counter in values.entries and any(
            factor.name == flow.counter for factor in factors(flow.rate.tree)
        ):
            raise flow.rate.refusal(
                f"uses {quoted(flow.counter or '', 20)}, which is both a value and this flow's "
                "total. Give the total another name."
            )
    return Draft(compartments, counters, drafted), vocabulary


def _compartment(name: str, place: str, values: Values, by_entry: dict[str, str]) -> str | None:
    """Two spellings with one entry in values are one compartment, under the first of them."""
    if not name:
        return None
    name = notation.name_in(name)
    columns.check_name(name, place)
    entry = columns.initial_entry(name, values)
    if entry is None:
        raise columns.no_initial_value(name, place, values)
    by_entry.setdefault(entry, name)
    columns.check_count(len(by_entry))
    return by_entry[entry]


def _counter(
    name: str, route: Sequence[str | None], place: str, taken: Sequence[str], counters: list[str]
) -> str | None:
    source, target = route
    if source == target and source:
        raise InvalidInput(f"{place} moves nobody, since from and to are the same. Change one.")
    if not (source or target or name):
        raise InvalidInput(f"{place} has a rate, but from and to are both blank. Fill in one.")
    if not name:
        return None
    if name == "t" or name in taken or not columns.is_counter_name(name):
        raise InvalidInput(
            f"{place} counts as {quoted(name)}. Use a short name that no other column has, such "
            'as Cases. For remarks, head the column "notes".'
        )
    if (known := names.find(name, counters)) is None:
        counters.append(name)
    return known or name


def _counter_entry(counter: str, flows: Sequence[Flow], values: Values) -> str | None:
    """The rate `births` that is counted as Births is not where that counter starts."""
    entry = columns.counter_entry(counter, values)
    if entry and entry != counter and values[entry].value:
        word = re.compile(rf"(?<!\\w){re.escape(entry)}(?!\\w)")
        if any(word.search(flow.rate) for flow in flows):
            return None
    return entry
''',

'sir_xl_bundle.solver.model.parse.groups': '''"""Values with a column for each group, and the contacts between the groups."""

import re
from collections.abc import Iterable, Mapping

from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.limits import MAX_GROUPS
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.inputs import Entry
from sir_xl_bundle.solver.model.parse.values import Values
from sir_xl_bundle.solver.model.parse.vocabulary import Vocabulary

CONTACTS = re.compile(r"(?i)contacts?[ _](of|with)[ _](\\S.*)")


def in_group(name: str, group: str) -> str:
    return f"{name}_{group}"


def contacts_name(of: str, met: str) -> str:
    return f"contacts_{of}_{met}"


def group_name(label: str) -> str:
    """As it ends a name: the group "under 5" has S_under_5."""
    return "_".join(label.split())


class Groups:
    """Adds to `values` a name for each group's own value, and for each of the contacts.

    `owners` gives the plain name and the group of each such name. A name in `separate` was given
    group by group; any other holds for all.
    """

    def __init__(self, values: Values, contacts: Mapping[str, Entry]) -> None:
        self.values = values
        self.names = list(next(iter(contacts.values())).by_group)
        if not 1 <= len(self.names) <= MAX_GROUPS:
            raise InvalidInput(f"values has {len(self.names)} groups. Use {MAX_GROUPS} at most.")
        self.owners: dict[str, tuple[str, str]] = {}
        self.separate: set[str] = set()
        self.own: set[str] = set()
        self._declared: set[str] = set()
        for label, entry in list(values.entries.items()):
            if label not in contacts and label.isidentifier():
                self._declare(label, entry)
        self._add_contacts(contacts)

    @classmethod
    def of(cls, values: Values) -> "Groups | None":
        contacts = {
            label: entry
            for label, entry in values.entries.items()
            if entry.by_group and CONTACTS.fullmatch(label)
        }
        for label in [label for label, entry in values.entries.items() if entry.by_group][:1]:
            if not contacts:
                raise InvalidInput(
                    f'values has {quoted(label)} for each group, but no "contacts of" a group. '
                    "Add those for each."
                )
        return cls(values, contacts) if contacts else None

    def declare_columns(self, vocabulary: Vocabulary) -> None:
        """One number of people could be each group's or everyone's, unless it is 0."""
        starts = vocabulary.starts | ({"N": "N"} if "N" in self.values else {})
        for column, label in starts.items():
            entry = self.values[label] if label else Entry(0.0)
            if not entry.by_group and entry.value and not isinstance(entry.value, str):
                raise InvalidInput(
                    f"{quoted(column)} in {entry.place} is given for one group only. Give each "
                    "group its own number, 0 if it has none."
                )
            if column != label:
                self._declare(column, entry)
        vocabulary.people |= {in_group(n, group) for n in vocabulary.people for group in self.names}

    def needed_with(self, name: str) -> Iterable[str]:
        """The groups' own values that come with a plain name."""
        if name not in self._declared:
            return ()
        return [full for group in self.names if (full := in_group(name, group)) in self.own]

    def all_contacts(self) -> list[str]:
        return [contacts_name(of, met) for of in self.names for met in self.names]

    def _declare(self, name: str, entry: Entry) -> None:
        self._declared.add(name)
        if entry.by_group:
            self.separate.add(name)
        for group in self.names:
            full = in_group(name, group)
            is_given = full in self.values and full not in self.owners
            if entry.by_group:
                given = entry.by_group.get(group)
                if given is None or (given.value is None and not given.fault):
                    row = f"{quoted(name)} in {entry.place}"
                    given = Entry(0.0, fault=f"{row} has no value for {group[:20]}. Add one.")
                self.values.define(full, given)
            elif not is_given:
                self.values.define(full, Entry(0.0, entry.place))
            self.owners[full] = name, group
            if entry.by_group or is_given:
                self.own.add(full)

    def _add_contacts(self, contacts: Mapping[str, Entry]) -> None:
        rows: dict[str, Entry] = {}
        ways = set()
        for label, entry in contacts.items():
            way, typed = CONTACTS.findall(label)[0]
            group = names.find(group_name(typed), self.names)
            if group is None or group in rows:
                raise InvalidInput(
                    f"{entry.place} is {quoted(label)}. Give one row of contacts for each group "
                    f"in the header: {', '.join(self.names)[:80]}."
                )
            rows[group] = entry
            ways.add(way.casefold())
        if len(ways) > 1:
            raise InvalidInput('values has both "contacts of" and "contacts with". Use one way.')
        for group in self.names:
            if group not in rows:
                raise InvalidInput(f'values has no "contacts {min(ways)} {group[:20]}". Add it.')
            for other in self.names:
                pair = (group, other) if ways == {"of"} else (other, group)
                entry = rows[group].by_group.get(other) or Entry(None)
                self.values.define(contacts_name(*pair), entry)
''',

'sir_xl_bundle.solver.model.parse.latex': '''"""Expands LaTeX's commands and groups. A command that is not known stays, and is refused later."""

import re
from collections.abc import Callable

from sir_xl_bundle.solver.expression.lexer import BadFormula
from sir_xl_bundle.solver.limits import MAX_NESTING
from sir_xl_bundle.solver.model.names import GREEK

_TOKEN = re.compile(r"\\\\[a-zA-Z]+|\\\\.|.", re.DOTALL)
_DIFFERENTIAL = re.compile(r"[d∂] ?(.*)")


def _fraction(above: str, below: str) -> str:
    if below.replace(" ", "") in ("dt", "∂t") and (of := _DIFFERENTIAL.fullmatch(above)):
        return f" d{of[1]}/dt "
    return f"(({above})/({below}))"


def _subscript(text: str) -> str:
    """S_{t+1} is no name."""
    letters = re.sub(r"[ ,]|→", "", text)
    return f"_{letters} " if letters.isalnum() or letters.isidentifier() else f"_({text})"


def _group(text: str) -> str:
    above, over, below = text.partition(r"\\over ")
    if over:
        return _fraction(above.strip(), below.strip())
    is_one_thing = re.fullmatch(r"[\\w\\u0300-\\u036f]*|d[^/+-]*/dt", text)
    return f" {text} " if is_one_thing else f"({text})"


def _each(commands: str, meaning: str) -> dict[str, str]:
    return {f"\\\\{command}": meaning for command in commands.split()}


# What each command becomes. {} stands for its argument, and {:.0} for one that says nothing.
_COMMANDS = (
    {f"\\\\{word}": f" {letter} " for letter, word in GREEK.items()}
    # A paper may mean two things by \\phi and \\varphi.
    | {f"\\\\var{word}": f" var{word} " for word in GREEK.values()}
    | {f"\\\\{word}": f" {word}" for word in re.findall(r"\\w+", "exp ln log min max sin cos tanh")}
    | _each("left right big Big bigg Bigg bigl bigr Bigl Bigr biggl biggr Biggl Biggr", "")
    | _each(", ; : ! quad qquad enspace thinspace displaystyle textstyle rm it bf cal", " ")
    | _each("nonumber notag noindent centering ( ) [ ]", " ")
    | _each("label tag hspace vspace phantom color section subsection paragraph", " {:.0}")
    | _each("text textrm textit textbf mbox operatorname ensuremath boxed", " {} ")
    | _each("mathrm mathit mathbf mathsf mathcal mathscr boldsymbol bm", " {} ")
    | _each("cdot times ast star", "*")
    | _each("le leq leqslant", "<=")
    | _each("ge geq geqslant", ">=")
    | _each("equiv coloneqq", "=")
    | _each("to rightarrow", "→")
    | _each("dot", " {}\\u0307")
    | _each("hat widehat", " {}\\u0302")
    | _each("tilde widetilde", " {}\\u0303")
    | _each("bar overline", " {}\\u0304")
    | {r"\\sqrt": " sqrt({})", r"\\partial": " ∂", r"\\prime": "'", r"\\div": "/", r"\\neq": "<>"}
    | {r"\\{": "(", r"\\}": ")", r"\\%": "%", r"\\_": "_", "\\\\ ": " ", "\\\\\\\\": "\\n"}
    | dict.fromkeys("&$~", " ")
)
_OF_TWO: dict[str, Callable[[str, str], str]] = {
    **dict.fromkeys((r"\\frac", r"\\dfrac", r"\\tfrac", r"\\cfrac"), _fraction),
    **dict.fromkeys((r"\\dv", r"\\odv"), lambda of, by: _fraction(f"d{of}", f"d{by}")),
}


def expanded(text: str) -> str:
    return _Expander(text).run(0)


class _Expander:
    def __init__(self, text: str) -> None:
        self.waiting = _TOKEN.findall(text)[::-1]

    def run(self, depth: int) -> str:
        """Up to the brace that closes this group."""
        parts: list[str] = []
        while self.waiting:
            if depth and self.waiting[-1] == "}":
                self.waiting.pop()
                return _closed_up("".join(parts))
            parts.append(self.item(depth))
        if depth:
            raise BadFormula("has braces that do not pair up. Check each { and }.")
        return _closed_up("".join(parts))

    def item(self, depth: int) -> str:
        if depth > MAX_NESTING:
            raise BadFormula(f"is nested more than {MAX_NESTING} levels deep. Simplify it.")
        token: str = self.waiting.pop()
        if token == "{":
            return _group(self.run(depth + 1))
        if token == "_" and self.waiting and self.waiting[-1][0] in "{\\\\":
            return _subscript(self.argument(depth))
        if token == "^" and self.waiting and self.waiting[-1][0] in "{\\\\":
            return f"^({self.argument(depth)})"
        if token in _OF_TWO:
            return _OF_TWO[token](self.argument(depth), self.argument(depth))
        meaning = _COMMANDS.get(token)
        if meaning is None:
            return f"{token} " if token[0] == "\\\\" else token
        return meaning.format(self.argument(depth)) if "{" in meaning else meaning

    def argument(self, depth: int) -> str:
        while self.waiting and self.waiting[-1] == " ":
            self.waiting.pop()
        if not self.waiting:
            raise BadFormula("ends in the middle of a LaTeX command. Put it all on one line.")
        if self.waiting[-1] != "{":
            return self.item(depth + 1).strip()
        self.waiting.pop()
        return self.run(depth + 1)


def _closed_up(text: str) -> str:
    return re.sub(r" (?=[_^'\\u0300-\\u036f])", "", re.sub(" +", " ", text)).strip(" ")
''',

'sir_xl_bundle.solver.model.parse.lines': '''"""Sorts the lines of a model into statements, still as text.

Nothing is lost here: each piece of a line starts a statement, carries one on, or is plainly words.
Anything else is refused.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.expression.lexer import NAME, BadFormula
from sir_xl_bundle.solver.limits import MAX_LINES
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.inputs import Line
from sir_xl_bundle.solver.model.parse import notation, scripts, vectors
from sir_xl_bundle.solver.model.parse.numbering import without_numbers
from sir_xl_bundle.solver.model.parse.prose import Prose
from sir_xl_bundle.solver.model.parse.remarks import without_remarks
from sir_xl_bundle.solver.model.parse.statement import (
    LONGEST_LEFT,
    Statement,
    defined_by,
    derivative_of,
    sides,
)
from sir_xl_bundle.solver.model.parse.values import Values

_NUMBER_ALONE = re.compile(r"\\([1-9][0-9.]*[a-z]?\\)")
_LEAD_IN = re.compile(r"\\([1-9][0-9.]*[a-z]?\\) |where |and ")
# The name on a left side, with any mark that it has.
_DECLARED = re.compile(r"(?:d ?/ ?dt ?\\(?|d ?(?=.*dt$))?(.+?)(?:\\(t\\)|\\(0\\))?(?: ?/? ?dt|')?")


class _Piece(NamedTuple):
    text: str
    place: str
    remark: str


def statements(lines: Sequence[Line], values: Values) -> list[Statement]:
    """Adds the names on their left sides to those that `values` declares."""
    if len(lines) > MAX_LINES:
        raise InvalidInput(f"model has {len(lines):,} lines. Use {MAX_LINES:,} at most.")
    prose = Prose(values.declared)
    rows = _with_left_sides_whole(list(_rows(lines, prose)))
    values.declared.add(name for row in rows for name in _declared_in(row.text))
    pieces = [
        _Piece(text, row.place, row.remark)
        for row in rows
        for text in _cut(" ".join(values.declared.spelled(row.text, primes=False).split()), prose)
    ]
    found = scripts.as_equations(_joined(_without_headings(pieces, prose)), values)
    found = _with_primes_settled(found, values)
    _check_cells_beside(lines, found, values, prose)
    return found


def _rows(lines: Sequence[Line], prose: Prose) -> Iterator[_Piece]:
    for code, place, remark in without_remarks(lines, prose):
        if scripts.is_frame(code):
            continue
        try:
            rows = notation.plain(code).split("\\n")
        except BadFormula as fault:
            raise InvalidInput(f"{place} {fault}") from None
        for text in filter(None, map(str.strip, rows)):
            lead = _LEAD_IN.match(text)
            start = lead.end() if lead and _states_something(text[lead.end() :]) else 0
            yield _Piece(text[start:], place, remark.strip().casefold())


def _with_left_sides_whole(rows: Sequence[_Piece]) -> list[_Piece]:
    """A PDF puts dS, dt and = ... on lines of their own."""
    whole: list[_Piece] = []
    for row in rows:
        above = whole[-1].text if whole else "="
        is_under = re.match(r"[d∂]t\\b", row.text) and re.fullmatch(r"[d∂] ?[\\w()]*", above)
        if is_under or (
            row.text[0] == "=" and _states_something(f"{above} =") and "=" not in above
        ):
            whole[-1] = _Piece(f"{above} {row.text}", whole[-1].place, row.remark)
        else:
            whole.append(row)
    return whole


def _declared_in(text: str) -> Iterator[str]:
    for part in re.split(r"[,;]", text):
        left, _ = sides(part[:LONGEST_LEFT]) or ("", "")
        if match := _DECLARED.fullmatch(left):
            name = match[1].strip()
            name = name if "(" in name else name.rstrip(") ")
            if not name.isidentifier() or _states_something(part):
                yield name


def _cut(text: str, prose: Prose) -> Iterator[str]:
    """Statements may share a line, as in S' = -b*S*I; I' = b*S*I. Words after ; are a remark."""
    start = depth = 0
    marks = list(re.finditer(r"[(),;]", text)) if "," in text or ";" in text else []
    for mark in marks:
        depth += (mark[0] == "(") - (mark[0] == ")")
        if depth or mark[0] in "()":
            continue
        following = text[mark.end() : mark.end() + LONGEST_LEFT]
        if _states_something(following):
            yield text[start : mark.end()].strip()
            start = mark.end()
        elif mark[0] == ";" and "=" not in following and prose.is_remark(following):
            if _states_something(text[start : mark.start()]) and "=" not in text[mark.end() :]:
                text = text[: mark.end()]
            break
    yield text[start:].strip()


def _states_something(text: str) -> bool:
    left, _ = sides(text) or ("", "")
    return bool(derivative_of(left) or defined_by(left) or vectors.is_element(left))


def _without_headings(pieces: Sequence[_Piece], prose: Prose) -> list[tuple[_Piece, int]]:
    """Each with the number of its statement, which may run on over several."""
    kept: list[tuple[_Piece, int]] = []
    count = 0
    for piece in pieces:
        text, above = piece.text, kept[-1][0].text if kept else ""
        if _states_something(text):
            count += 1
        elif not (above and (text[0] in "+-*/^)" or _is_open(above, text))):
            if _NUMBER_ALONE.fullmatch(text) or prose.is_heading(text, above_all=not kept):
                continue
            raise _unreadable(text, piece.place)
        kept.append((piece, count))
    if count > MAX_LINES:
        raise InvalidInput(f"model has {count:,} lines. Use {MAX_LINES:,} at most.")
    return kept


def _is_open(above: str, text: str) -> bool:
    """After a comma or ; a line carries on only a function's arguments."""
    if above[-1] in ",;":
        return above.count("(") > above.count(")") or not above.count("=") + above.count("<-")
    return above[-1] in "+-*/^(="


def _joined(pieces: Sequence[tuple[_Piece, int]]) -> list[Statement]:
    texts = without_numbers([(piece.text, piece.place, count) for piece, count in pieces])
    parts: dict[int, list[_Piece]] = {}
    for text, (piece, count) in zip(texts, pieces, strict=True):
        parts.setdefault(count, []).append(piece._replace(text=text))
    found = []
    for own in parts.values():
        left, right = sides(" ".join(piece.text for piece in own)) or ("", "")
        remark = next((piece.remark for piece in reversed(own) if piece.remark), "")
        found.append(Statement(left, right.rstrip(" ,;."), own[0].place, remark))
        _check_one_equals_sign(found[-1])
    return found


def _check_one_equals_sign(one: Statement) -> None:
    """A second would be read as a comparison, and the whole right side as 0 or 1."""
    depth = 0
    for mark in re.findall(r"[()]|[<>=!]=|=", one.right) if "=" in one.right else ():
        depth += (mark == "(") - (mark == ")")
        if mark == "=" and depth == 0:
            raise one.refusal(
                "has a second =. Put each equation on its own line, and a comparison in brackets."
            )


def _with_primes_settled(found: list[Statement], values: Values) -> list[Statement]:
    """β' = ... defines a name if a formula has β' as a factor. Otherwise it is a derivative."""
    if not any("'" in one.right for one in found):
        return found
    rights = [notation.with_primes_spelt(one.right) for one in found]
    terms = {term.strip() for right in rights for term in re.split(r"[-+]", right)}
    words = {word for right in rights for word in re.findall(NAME, right) if "_prime" in word}
    settled = []
    for one, right in zip(found, rights, strict=True):
        left, name = one.left, notation.with_primes_spelt(one.left).strip()
        if left.endswith("'") and any(word.endswith(name) for word in words):
            if name in terms:
                raise one.refusal(
                    f"gives {left[:20]}, which a formula uses. For a rate of change write "
                    f"d{left[:-1][:20]}/dt in both, and for a name {name[:26]}."
                )
            left = name
            values.declared.add([name])
        settled.append(one._replace(left=left, right=right.strip()))
    return settled


def _check_cells_beside(
    lines: Sequence[Line], found: Sequence[Statement], values: Values, prose: Prose
) -> None:
    """Such a cell may describe its row, or repeat what is given elsewhere."""
    cells = [(cell, line.place) for line in lines for cell in line.beside if cell[:1] != "#"]
    subjects = {one.place: _subject(one.left) for one in found} if cells else {}
    given = {_subject(one.left) for one in found} if cells else set()
    for cell, place in cells:
        text = values.declared.spelled(notation.plain_label(cell), primes=False)
        left, right = sides(text) or ("", "")
        if derivative_of(left):
            is_lost = _subject(left) not in given
        elif defined_by(left):
            is_known = _subject(left) in given or values.find(left) or values.find(_subject(left))
            is_lost = not is_known and not prose.has_words(right) and _subject(left) == "N"
        else:
            is_lost = prose.could_be_a_term(text) and _subject(text) != subjects.get(place)
        if is_lost:
            raise InvalidInput(
                f"{place} also has {quoted(cell)}, which may be part of the model. Join it to the "
                "equation, give it its own row, or start it with #."
            )


def _subject(left: str) -> str:
    return names.symbol(derivative_of(left) or (defined_by(left) or [left])[0])


def _unreadable(text: str, place: str) -> InvalidInput:
    if re.match(r"\\w+ ?[(_]+ ?[tn] ?\\+", text):
        return InvalidInput(
            f"{place} steps from one time to the next. Write its change as dS/dt = ..., and set "
            'method to "EULER" with dt 1.'
        )
    if re.match(r"N\\w{0,2}\\b[^=]*$", text):
        return InvalidInput(
            f"{place} is {quoted(text)}, which is not an equation. For the foot of a fraction, "
            "start it with /. Start a remark with #."
        )
    return InvalidInput(
        f"{place} is {quoted(text)}, which is not an equation. Write it like dI/dt = -gamma*I or "
        "lambda = beta*I/N, or start a remark with #."
    )
''',

'sir_xl_bundle.solver.model.parse.notation': '''"""Turns text as it is printed, or as another program has it, into the notation that is parsed.

`plain` needs to know nothing of the model. `Declared.spelled` then does what depends on its names.
A mark on a name is spelt out, as in β_prime, so that every later stage sees an ordinary word.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress

from sir_xl_bundle.solver.expression.lexer import NAME, TYPESET, BadFormula
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.parse import latex

_WORD = rf"(?<!\\w){NAME}"
_SUBSCRIPT = r"_[^\\W_]+|[₀-₉ₐ-ₜᵢ-ᵪ]+"
# Elsewhere than at the = or the ends of a line, an & alone is R's "and", and a $ picks from a list.
_LATEX = re.compile(r"\\\\|^[$&]|[$&]$|& ?=|= ?&|[_^]\\{|\\$[^\\w]|(?<!\\w)\\$")
# Most lines are typed, and have nothing that any rule looks for.
_PASTED = re.compile(
    r"[^\\w ()+*/=,<>^-]|[^\\0-\\x7f]|\\^ ?\\(?\\*|_\\(|\\)\\)? ?/ ?\\(?d|\\) ?[=<]|[a-z]\\(|if "
)
_MARKED = re.compile(rf"{NAME}(?:(?:\\.\\w+)+|\\*|\\^\\(?[^\\W\\d]\\w*\\)?)")
_BRACKET = r"\\((?:[^()]|\\([^()]*\\))*\\)"
_LONGEST_LABEL = 100


def _unstyled(match: re.Match[str]) -> str:
    return unicodedata.normalize("NFKC", match[0])


def _marked(match: re.Match[str]) -> str:
    return f"{match[2] or ''}{names.MARKS[match[1]]} "


# Each rule is a pattern and what takes its place. They apply in this order.
_RULES: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    # Word: italic letters, invisible signs and brackets, and an accent that stands apart
    (r"[\\U0001d400-\\U0001d7ffℎⅅ-ⅉ\\uff01-\\uff5e]+", _unstyled),
    (r"[\\u2061\\u2063\\u2064]", ""),
    (r"\\u2062", " "),
    (r"〖", "("),
    (r"〗", ")"),
    (r" (?=[\\u0300-\\u036f])", ""),
    (r"\\u0305|¯", "\\u0304"),
    (r"(?<!\\w)˙ ?(\\w)", "\\\\1\\u0307"),
    (r"˙", "\\u0307"),
    # LaTeX: what only lays the equations out, then the commands
    (r"\\\\left ?\\\\\\{ ?(?=\\\\begin|$)|\\\\right ?\\\\\\} ?$(?<=\\}\\\\right\\\\\\})|\\\\(?:left|right) ?\\.", " "),
    (r"\\\\begin\\{(?:array|alignat\\*?|alignedat)\\}\\{[^{}]*\\}|\\\\(?:begin|end)\\{\\w+\\*?\\}", " "),
    (r"\\\\\\\\\\*?(?:\\[[\\w. -]{1,12}\\])?|\\$ \\$", "\\n"),
    (r"(?:\\\\q?quad|&&) ?\\\\(?:text|mbox)\\{[^{}=*]*\\} ?(?=\\n|$)", ""),
    (r"(?:\\\\q?quad|\\\\[lc]?dots) ?(?=\\([0-9][\\w.]*\\)[ $]{0,4}(?:\\n|$))", ", "),
    (r"\\\\(tag|section|subsection)\\*", r"\\\\\\1"),
    (r"(?<=[\\w}]) ?([_^]) (?=\\{)", r"\\1"),
    (r"\\\\sqrt ?\\[", r"\\\\root["),
    (r"\\^\\{(\\\\(?:text|mathrm)\\{\\w+\\}|\\([0-9]\\))\\}", lambda m: f"_{{{m[1].strip('()')}}}"),
    (r"(?s).+", lambda m: latex.expanded(m[0]) if _LATEX.search(m[0]) else m[0]),
    # Signs, powers and subscripts
    (r"[⁺⁻][⁰¹²³⁴-⁹ᵃ-ᶻʰ-ʸ]+|[⁰¹²³⁴-⁹]{2,}|[⁰⁴-⁹]", lambda m: f"^({_unstyled(m)})"),
    (r"(?s).+", lambda m: m[0].translate(TYPESET)),
    (r"√ ?(\\w+(?:\\.[0-9]+)?)", r" sqrt(\\1)"),
    (r"√", " sqrt"),
    (r"(?<=\\w)_\\((\\w+)\\)", r"_\\1 "),
    # Marks on a name. They go after its subscript, wherever they were
    (r"\\^ ?(?:\\('\\)|')", "'"),
    (r"\\^ ?(?:\\(\\*\\)|\\*)", "⋆"),
    (rf"(['\\u0307]|\\^\\([^\\W\\d]\\w*\\))({_SUBSCRIPT})", r"\\2\\1"),
    (rf"(?<=\\w)([⋆\\u0302-\\u0304])({_SUBSCRIPT})?", _marked),
    (r" (?=\\u0307)", ""),
    (rf"({_WORD})\\u0307([a-z0-9]{{0,2}})(?!\\w)(?:\\(t\\))?", r"d\\1\\2/dt"),
    # Word's linear fraction, (dS(t))/(dt)
    (r"\\(([d∂] ?\\w+(?: ?\\(t\\))?) ?\\) ?/ ?(?:[d∂]t\\b|\\([d∂]t\\))", r"\\1/dt"),
    (r"/ ?\\([d∂]t\\)", "/dt"),
    # odin, Berkeley Madonna, R and MATLAB
    (rf"\\bderiv ?\\( ?({NAME}(?:\\.\\w+)*) ?\\)(?= ?(?:<-|=|$))", r"d\\1/dt"),
    (rf"\\binitial ?\\( ?({NAME}(?:\\.\\w+)*) ?\\)(?= ?(?:<-|=|$))", r"\\1(0)"),
    (r"(?i)\\binit(?: ([\\w.]+)| ?\\( ?([\\w.]+) ?\\))(?= ?(?:=|$))", r"\\1\\2(0)"),
    (r"(?<!\\.)\\.(?=[*/^])", ""),
    (r"\\.\\.\\. ?$", ""),
    (r"\\(([^()&|,]+)&&?([^()&|,]+)(?=[),])", r"(AND(\\1,\\2)"),
    (r"\\(([^()&|,]+)\\|\\|?([^()&|,]+)(?=[),])", r"(OR(\\1,\\2)"),
    (rf"^([^=<]+(?:<-|=)) ?if ?({_BRACKET})((?:(?! else ).)+) else (.+)", r"\\1 IF(\\2,\\3,\\4)"),
    (r"\\bifelse(?=\\()", "IF"),
    (r"\\bp(min|max)(?=\\()", r"\\1"),
]
_COMPILED = [(re.compile(pattern), replacement) for pattern, replacement in _RULES]


def plain(text: str) -> str:
    """A line break in the result is where LaTeX started a new row."""
    text = " ".join(text.split())
    if _PASTED.search(text) or "init" in text.lower():
        for pattern, replacement in _COMPILED:
            text = pattern.sub(replacement, text)
    return text.strip()


def plain_label(label: str) -> str:
    """As `plain`, for text that need not be mathematics at all."""
    if label.isascii() and label.isidentifier():
        return label
    with suppress(BadFormula):
        return plain(label) if len(label) <= _LONGEST_LABEL else label
    return label


def name_in(label: str) -> str:
    """The word for a label such as $\\\\beta_{h}$, β′, T* or beta.h. Any other stays as it is."""
    if label.isascii() and label.isidentifier():
        return label
    text = Declared([label]).spelled(plain_label(label)).strip()
    text = text.replace(" (0)", "(0)")
    is_name = re.fullmatch(rf"{NAME}(?:\\(0\\))?", text)
    return text if is_name and not re.fullmatch(NAME, label) else label


def with_primes_spelt(text: str) -> str:
    return re.sub(r"(?<=\\w)'+", lambda m: "_prime" * len(m[0]) + " ", text) if "'" in text else text


class Declared:
    """The names of a model, as its values and the left sides of its lines write them.

    T*, I^a and beta.h are names only if they are among these. İ is a derivative unless in values.
    """

    def __init__(self, labels: Iterable[str]) -> None:
        self.words: set[str] = set()
        self.marked: set[str] = set()
        self.add(labels)
        self._given = set(self.words)

    def add(self, labels: Iterable[str]) -> None:
        for label in labels:
            if not (label.isascii() and label.isidentifier()):
                label = plain_label(label).rstrip(" =:").removesuffix("(0)")
                if _MARKED.fullmatch(label):
                    self.marked.add(_key(label))
            self.words.add(names.symbol(label))

    def spelled(self, text: str, primes: bool = True) -> str:
        if not text.isascii():
            text = re.sub(
                rf"(?<!\\w)([^\\0-\\x7f])({_SUBSCRIPT}|[a-z0-9]{{0,2}})(?!\\w)(\\(t\\))?",
                self._dotted,
                text,
            )
        if self.marked:
            text = re.sub(rf"({_WORD})(?:(?:\\.\\w+)+|\\^\\(\\w+\\)|\\^\\w+|\\*)", self._marked, text)
        return with_primes_spelt(text) if primes else text

    def _dotted(self, match: re.Match[str]) -> str:
        letter, dot, _ = unicodedata.normalize("NFD", match[1]).partition("\\u0307")
        if not dot or names.symbol(match[1] + match[2]) in self._given:
            return match[0]
        return f"d{letter}{match[2]}/dt"

    def _marked(self, match: re.Match[str]) -> str:
        """The name may end a longer word, as in δT* and dT*/dt."""
        word, mark = match[1], match[0][len(match[1]) :]
        is_whole = names.symbol(word) in self.words
        ends = [word] if is_whole else [word[k:] for k in range(len(word))[-_LONGEST_LABEL:]]
        base = next((end for end in ends if _key(end + mark) in self.marked), None)
        if base is None:
            return match[0]
        if mark[0] == ".":
            return match[0].replace(".", "_")
        if mark[0] == "^":
            return f"{word}_{mark.strip('^()')} "
        # Where T is a name too, T*V and T**2 are arithmetic.
        after = match.string[match.end() : match.end() + 3]
        if names.symbol(base) in self.words and re.match(r"[\\w.]|\\((?![t0]\\))|\\* ?[0-9]", after):
            return match[0]
        return f"{word}_star "


def _key(marked: str) -> str:
    return re.sub(r"[()]", "", names.symbol(marked))
''',

'sir_xl_bundle.solver.model.parse.numbering': '''"""Tells an equation's number, as in dR/dt = γI (3), from a last factor."""

import re
from collections.abc import Sequence

from sir_xl_bundle.solver.errors import InvalidInput

_AT_THE_END = re.compile(
    r"(?<=[\\w),;.%]) \\((?!0\\))([0-9]{1,9}(?:\\.[0-9]{1,20}){0,2}[a-z]?)\\)[,;.]?$"
)


def without_numbers(lines: Sequence[tuple[str, str, int]]) -> list[str]:
    """Each line is its text, its place, and which of the model's statements it belongs to.

    A number is the equation's if it cannot be a factor, if it counts the equations, or if it runs
    in sequence with the number before or after it. Any other is refused.
    """
    texts = [text for text, _, _ in lines]
    found = [(k, match) for k, text in enumerate(texts) if (match := _AT_THE_END.search(text))]
    labels = ["", *(match[1] for _, match in found), ""]
    for (k, match), before, label, after in zip(
        found, labels, labels[1:], labels[2:], strict=False
    ):
        text, place, count = lines[k]
        texts[k] = text[: match.start()]
        is_no_factor = texts[k][-1] in ",;." or label[-1].isalpha() or label.count(".") > 1
        is_counting = (
            label in ("1", str(count)) or _follows(before, label) or _follows(label, after)
        )
        if not (is_no_factor or is_counting):
            raise InvalidInput(
                f"{place} ends in ({label}), which may be a factor or the equation's number. "
                f"Write *{label} for a factor, or # ({label}) for a number."
            )
    return texts


def _follows(first: str, second: str) -> bool:
    """(2.1) and (2.2), but not (0.1) and (0.2): no chapter is numbered 0."""
    chapter, _, number = first.rstrip("abcdefghijklmnopqrstuvwxyz").rpartition(".")
    if not number or first[0] == "0":
        return False
    return second == f"{chapter}{'.' * bool(chapter)}{int(number) + 1}"
''',

'sir_xl_bundle.solver.model.parse.observed': '''"""Reads what was counted: a column, its gain since the previous time, or a formula of those."""

import re

from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.expression.ast import Node, named
from sir_xl_bundle.solver.expression.lexer import NAME
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.parse.vocabulary import Formula, Vocabulary

GAIN = "NEW"
_NEW = re.compile(rf"(?i)\\bnew[ _]+({NAME})")
_UNIT = re.compile(r" +[(\\[][^()]*[)\\]]$")


def observed_formula(label: str, vocabulary: Vocabulary) -> Formula:
    text = " ".join(label.split())
    subject = f"the data's {quoted(text)}"
    for name in (text, _UNIT.sub("", text)):
        # A rate r beside R does not make a column headed "r" anything but R.
        if column := vocabulary.column(name):
            return Formula(named(column), subject)
        if column := vocabulary.column(re.sub(r"(?i)^new[ _]", "", name)):
            return Formula(Node(GAIN, (named(column),)), subject)
    entry = vocabulary.values.find(text)
    definition = vocabulary.values[entry].value if entry else None
    if isinstance(definition, str) and _NEW.search(definition):
        text = definition

    def gain(match: re.Match[str]) -> str:
        column = vocabulary.column(match[1]) or match[1]
        return match[0] if vocabulary.knows(match[0]) else f"{GAIN}({column})"

    text = _NEW.sub(gain, text)
    is_words = re.fullmatch(r"[\\w ]+", text)
    if is_words and not vocabulary.knows(vocabulary.split(text.split()[-1])[-1]):
        raise unknown(label, list(vocabulary.starts))
    return vocabulary.spelled(vocabulary.read(text, "header", "the data", functions=(GAIN,)))


def unknown(label: str, columns: list[str]) -> InvalidInput:
    return InvalidInput(
        f"the data observes {quoted(label, 24)}, which the model does not have"
        f'{names.suggestion(label, columns)}. Use one of {", ".join(columns)[:50]}, "new" and one '
        "of them, or a formula such as p*I."
    )
''',

'sir_xl_bundle.solver.model.parse.prose': '''"""Tells words from mathematics, so that only words are ever passed over."""

import re

from sir_xl_bundle.solver.expression.lexer import NAME
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.parse.notation import Declared

_OF_AN_EQUATION = re.compile(
    r"[*\\\\∂\\u0307]|\\bd ?t\\b|\\bd\\w* ?/ ?d|(?<!\\w)\\w{1,2} ?'(?!\\w)"
    r"|\\(0\\) ?=|<-|^\\w+ ?[(_]+ ?[tn]\\b"
)
_SIGN = re.compile(r"[=+/^]|(?<!\\w)-|-(?!\\w)")
_LONGEST_PRODUCT = 40


class Prose:
    """Judges text by the names that the model declares."""

    def __init__(self, declared: Declared) -> None:
        self.declared = declared

    def is_name(self, word: str) -> bool:
        return word in ("N", "t") or names.symbol(word) in self.declared.words

    def is_mathematics(self, word: str) -> bool:
        """A name, a letter, or names run together as in βSI and dS."""
        if len(word) > _LONGEST_PRODUCT:
            return False
        ends = [0, 1] if word[0] == "d" else [0]
        for end in range(1, len(word) + 1):
            if any(self.is_name(word[start:end]) for start in ends):
                ends.append(end)
        return len(word) == 1 or len(word) in ends

    def has_words(self, text: str) -> bool:
        return not all(map(self.is_mathematics, re.findall(NAME, text)))

    def is_remark(self, text: str) -> bool:
        """For text after a sign that may start a remark, or may be a slip."""
        is_term = text.lstrip().startswith((*"+-/^",)) or _OF_AN_EQUATION.search(text)
        return not is_term and self.has_words(text)

    def is_heading(self, text: str, above_all: bool) -> bool:
        """For a line that states nothing. Above all the equations, it may be a title."""
        if _OF_AN_EQUATION.search(text):
            return False
        if not above_all:
            is_rule = not re.search(r"\\w|[()]", text) or re.fullmatch(r"[0-9]+[.)]", text)
            return not _SIGN.search(text) and (self.has_words(text) or bool(is_rule))
        left, equals, right = text.partition("=")
        if equals:  # "Model with R0 = 3"
            starts_in_words = re.match(r"\\w\\w+[:,]? \\w+", left) and (
                self.has_words(left) or re.match(r" ?[0-9]", right)
            )
            is_value = re.match(r" ?[0-9.]+(?![0-9.]| ?[-+/(])", right) or self._is_about(right)
            return bool(starts_in_words and is_value)
        words = re.findall(NAME, text)
        is_acronym = len(words) == 1 and not _SIGN.search(text) and not self.is_name(words[0])
        return self.has_words(text) or not words or (is_acronym and words[0][0] != "d")

    def _is_about(self, right: str) -> bool:
        """Whether a title's right side is in words, or is one sum or ratio such as S+I+R."""
        terms = re.split(r" ?[+/] ?", right.strip(" ()."))
        return all(map(self.is_name, terms)) or (self.has_words(right) and not _SIGN.search(right))

    def could_be_a_term(self, cell: str) -> bool:
        """For a cell beside an equation. "S -> I" and "(1)" describe it."""
        if not re.search(NAME, cell):
            return bool(re.fullmatch(r"[-+*/^] ?[0-9.(][0-9. ()+*/^-]*", cell))
        return not (self.has_words(cell) or re.search(r"->|→|^\\(?[0-9.]+[a-z]\\)?$", cell))
''',

'sir_xl_bundle.solver.model.parse.remarks': '''"""Parts each line from its remark, in whichever language marks it."""

import re
from collections.abc import Iterator, Sequence

from sir_xl_bundle.solver.model.inputs import Line
from sir_xl_bundle.solver.model.parse.prose import Prose

_MADONNA = re.compile(r"(?i)\\s*(?:d/dt ?\\(|init[ (])")
_BRACES = re.compile(r"(?<![^ ])\\{([^{}\\\\]*)\\}")
# How much of the text after a sign is looked at.
_SAMPLE = 200


def without_remarks(lines: Sequence[Line], prose: Prose) -> Iterator[tuple[str, str, str]]:
    """Each line's text, place and remark. Lines within one pair of braces come as one."""
    # Elsewhere than in Berkeley Madonna, braces are brackets.
    in_braces = any(_MADONNA.match(line.text) for line in lines)
    held: list[str] = []
    depth, place = 0, ""
    for line, following in zip(lines, [*(line.text for line in lines[1:]), ""], strict=True):
        text, _, remark = " ".join(line.text.split()).partition("#")
        if "%" in text:
            text, remark = _before_percent(text, remark, prose)
        if text.startswith(";"):
            continue
        place = place if held else line.place
        held.append(text)
        if depth or "\\\\" in text or (in_braces and text.startswith("{")):
            depth += len(re.findall(r"(?<!\\\\)\\{", text)) - len(re.findall(r"(?<!\\\\)\\}", text))
        # The foot of a \\frac may start the next line.
        if depth <= 0 and not (_ends_in_a_numerator(text) and following.lstrip().startswith("{")):
            text, held, depth = " ".join(held), [], 0
            if in_braces:
                text = _BRACES.sub(lambda m: "" if _is_in_words(m, prose) else m[0], text)
            yield text, place, remark
    if held:
        yield " ".join(held), place, ""


def _ends_in_a_numerator(text: str) -> bool:
    return "frac" in text and text.rstrip().endswith("}")


def _is_in_words(braces: re.Match[str], prose: Prose) -> bool:
    before = braces.string[max(0, braces.start() - 2) : braces.start()].strip()
    return not before.endswith((*"+-*/^=(",)) and prose.has_words(braces[1])


def _before_percent(text: str, remark: str, prose: Prose) -> tuple[str, str]:
    """5% * I is a percentage, and t %% 7 a remainder."""
    for sign in re.finditer(r"(?<![\\\\0-9%])%", text):
        before = text[max(0, sign.start() - 4) : sign.start()].rstrip()
        after = text[sign.end() : sign.end() + _SAMPLE]
        is_ended = not before or before.endswith((";", "\\\\\\\\", "...", "}"))
        is_apart = after.strip() in ("counter", "compartment") or prose.is_remark(after)
        if is_ended or (is_apart and not re.match(r"[%/*]| ?[0-9(]", after)):
            return text[: sign.start()], text[sign.end() :]
        if not before[-1].isdigit():
            break
    return text, remark
''',

'sir_xl_bundle.solver.model.parse.scripts': '''"""What a script in R, odin or MATLAB has around its equations."""

import re
from collections.abc import Sequence

from sir_xl_bundle.solver.expression.lexer import NAME
from sir_xl_bundle.solver.model.parse import vectors
from sir_xl_bundle.solver.model.parse.statement import Statement
from sir_xl_bundle.solver.model.parse.values import Values

_RATES = r"d[\\w.]+(?:[,; ]+d[\\w.]+)+"
_FRAME = re.compile(
    "|".join(
        [
            r"[) ]*\\}[}) ]*",
            r"(?:return|with|list|library) ?\\([^=<*]*",
            r"[\\w.]+ ?(?:<-|=) ?as\\.list\\([\\w(), ]*\\)",
            r"[\\w.]+ ?(?:<-|=) ?(?:function ?\\([^)]*\\) ?\\{?|(?:odin2?::)?odin\\(\\{)",
            r"function (?:\\w+|\\[[\\w, ]*\\]) ?= ?\\w+ ?\\([\\w, ~]*\\);?",
            r"\\w+ ?= ?zeros\\([\\w, ()]*\\);?",
            rf"[\\w.]+ ?(?:<-|=) ?(?:\\[ ?{_RATES} ?\\]'?|c\\({_RATES}\\));?",
            r"output\\(([\\w.]+)\\) ?(?:<-|=) ?(?:\\1|TRUE)",
        ]
    )
)
_GIVEN = re.compile(r"(?:user|parameter) ?\\(((?:[^,=()]|\\([^()]*\\))*)(?:,? ?\\w+ ?= ?[\\w.-]+)*\\)")
_LONGEST = 300


def is_frame(text: str) -> bool:
    """Whether the line only opens or closes a function, or hands back the rates."""
    return len(text) <= _LONGEST and bool(_FRAME.fullmatch(text.strip()))


def as_equations(found: Sequence[Statement], values: Values) -> list[Statement]:
    """odin's user(x) is the entry in values, or else x."""
    kept = []
    for one in vectors.written_out(found, values):
        if step := re.fullmatch(rf"update\\(({NAME})\\)", one.left):
            raise one.refusal(
                f"steps from one time to the next. Write its change as d{step[1][:20]}/dt = ..., "
                'and set method to "EULER" with dt 1.'
            )
        if output := re.fullmatch(rf"output\\(({NAME})\\)", one.left):
            one = one._replace(left=output[1])
        if len(one.right) > _LONGEST or not (given := _GIVEN.fullmatch(one.right)):
            kept.append(one)
        elif given[1].strip() and not values.find_needed(one.left):
            kept.append(one._replace(right=given[1].strip()))
    return kept
''',

'sir_xl_bundle.solver.model.parse.spelling': '''"""When a name in other letter case is plainly a spelling, and not a forgotten parameter.

`i` is I in gamma*i out of I, and in beta*s*i/n. But `r` in r*I is a rate that values lack, however
much it looks like R. Each test here asks for evidence; without any, the name is refused.
"""

from collections.abc import Collection, Iterator, Mapping

from sir_xl_bundle.solver.expression.ast import Node, degree, factors, names_in, walk
from sir_xl_bundle.solver.expression.operators import COMPARISONS, having


def plain_spellings(
    term: Node, source: str | None, doubtful: Mapping[str, str], people: Collection[str]
) -> Iterator[str]:
    """The `doubtful` words that this flow out of `source` shows to be the `people` they match."""
    words = names_in(term)
    # Beside R itself, as in r*R, r is something else; and a rate is seldom a compartment alone.
    open_words = {word for word in words if word in doubtful and doubtful[word] not in words}
    if not open_words or term.kind == "name":
        return
    meanings = {doubtful.get(word, word) for word in words}
    has_parameter = bool(meanings - set(people))
    own = {word for word in open_words if doubtful[word] == source}
    yield from own
    for part in walk(term):
        listed = [
            inner.name for inner in part.parts if inner.name in people or inner.name in doubtful
        ]
        if part.kind == "sum" and len(listed) == len(part.parts) > 2:  # S+I+r
            yield from open_words.intersection(listed)
    everyone = {*people, *open_words}
    divisors = [names_in(factor) for factor in factors(term) if factor.kind == "over"]
    is_incidence = source in meanings and any(
        words <= everyone and (len(words) > 1 or words & {"N", "n"}) for words in divisors
    )
    is_births = source is None and open_words == {"n"}
    if has_parameter and (is_incidence or is_births):
        as_parameters = degree(term, lambda leaf: leaf.name in {*people, *own})
        if as_parameters != 1 == degree(term, lambda leaf: leaf.name in everyone):
            yield from open_words
    direct = {doubtful.get(factor.name, factor.name).upper() for factor in factors(term)}
    if has_parameter and {"S", "I"} <= direct:  # beta*S*i, and beta*S*i/n
        yield from open_words & ({"i", "I", "n"} if {"n"} in divisors else {"i", "I"})


def is_plainly_time(formula: Node, word: str, people: Collection[str]) -> bool:
    """T is t in IF(T<15, ...) and COS(2*PI()*T/365). In I/T and EXP(-mu*T) it is a duration."""

    def is_used_otherwise(node: Node) -> bool:
        if node.kind in COMPARISONS and word in (node.parts[0].name, node.parts[1].name):
            return not names_in(node).isdisjoint(people)
        if node.kind in having("periodic"):
            inner = [part for part in walk(node) if part.kind == "over"] + list(node.parts[1:])
            return any(word in names_in(part) for part in inner)
        return node.name == word or any(map(is_used_otherwise, node.parts))

    return not is_used_otherwise(formula)


def is_plainly_pi(formula: Node, word: str) -> bool:
    """pi is also a usual name for a birth rate or a share."""
    return any(
        part.kind in ("SIN", "COS", "SQRT")
        or (
            part.kind == "product"
            and any(factor.name == word for factor in part.parts)
            and any(factor.value == 2 or factor.kind == "^" for factor in part.parts)
        )
        for part in walk(formula)
    )
''',

'sir_xl_bundle.solver.model.parse.statement': '''"""One equation or definition, still as text, and what its left side says."""

import re
from typing import NamedTuple

from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.expression.lexer import NAME, TYPESET

_OF_T = r"(?: ?\\( ?t ?\\))?"
_COLUMN = rf"({NAME}(?:[ -]+\\w+)*?){_OF_T}"
_DERIVATIVES = re.compile(
    rf"[d∂] ?(?:{_COLUMN}|\\( ?{_COLUMN} ?\\))(?: ?/ ?| )[d∂] ?t"
    rf"|[d∂](?: ?/ ?| )[d∂] ?t ?(?:{_COLUMN}|\\( ?{_COLUMN} ?\\))"
    rf"|({NAME}) ?'{_OF_T}|d({NAME}?)[_.]?dt"
)
_DEFINED = re.compile(rf"({NAME})(?: ?\\( ?(0|{NAME}(?: ?, ?{NAME})*) ?\\))?")
_ASSIGNMENT = re.compile(r"<-|:?=")
LONGEST_LEFT = 100


class Statement(NamedTuple):
    """`remark` is the comment after it."""

    left: str
    right: str
    place: str
    remark: str

    def refusal(self, complaint: str) -> InvalidInput:
        return InvalidInput(f"{self.place} {complaint}")


def derivative_of(left: str) -> str | None:
    """The S in dS/dt, S' or dSdt, or in dS dt as a PDF leaves it."""
    if left.isidentifier() and left.isascii() and left[0] != "d":
        return None
    left = " ".join(left.translate(TYPESET).split())
    match = _DERIVATIVES.fullmatch(left) if len(left) <= LONGEST_LEFT else None
    return next(filter(None, match.groups())) if match else None


def defined_by(left: str) -> tuple[str, tuple[str, ...]] | None:
    """The name in beta, beta(t), S(0) or λ(I), and what is in its brackets."""
    match = _DEFINED.fullmatch(left)
    return (match[1], tuple(re.findall(r"\\w+", match[2] or ""))) if match else None


def sides(text: str) -> tuple[str, str] | None:
    sign = _ASSIGNMENT.search(text := text.translate(TYPESET))
    if not sign or text[: sign.start()].count("(") > text[: sign.start()].count(")"):
        return None
    return text[: sign.start()].strip(), text[sign.end() :].strip()
''',

'sir_xl_bundle.solver.model.parse.values': '''"""The table of values, and how a name is looked up in it."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

from sir_xl_bundle.solver.dates import serial
from sir_xl_bundle.solver.errors import quoted
from sir_xl_bundle.solver.expression.lexer import NAME
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.inputs import Entry, TypedValue, TypedValues
from sir_xl_bundle.solver.model.parse import notation
from sir_xl_bundle.solver.model.parse.statement import defined_by

# "beta (per day)", or "Transmission rate (beta)".
_ANNOTATED = re.compile(rf"({NAME}(?:\\(0\\))?) +[(\\[].*[)\\]]|.* +[(\\[]({NAME})[)\\]]")
# "gamma (days)" heads 1/gamma.
_RATE_AS_DURATION = re.compile(r"(?i)(gamma|sigma|omega|mu|[γσωμ]) +\\((day|week|month|year)s?\\)")


def entries(values: TypedValues) -> dict[str, Entry]:
    return {name: _entry(value) for name, value in values.items()}


def _entry(value: TypedValue | Mapping[str, TypedValue]) -> Entry:
    if isinstance(value, Entry):
        return value
    if isinstance(value, Mapping):
        by_group = {"_".join(group.split()): _entry(one) for group, one in value.items()}
        return replace(next(iter(by_group.values()), Entry(None)), by_group=by_group)
    return Entry(serial(value) if isinstance(value, dt.date) else value)


def bare(label: str) -> str:
    """The name in a label such as "beta =" or "S (0):"."""
    return re.sub(r" ?\\( ?(t ?= ?)?0 ?\\)$", "(0)", label.rstrip(" =:"))


class Values:
    """`arguments` has the (I) of each formula that is declared like λ(I)."""

    def __init__(self, given: Mapping[str, Entry]) -> None:
        self.entries = dict(given)
        self.arguments: dict[str, tuple[str, ...]] = {}
        for label, entry in given.items():
            if not label.isidentifier() and (name := bare(label)) not in given:
                del self.entries[label]
                self.entries.setdefault(name, entry)
        self.declared = notation.Declared(self.entries)
        for label in [label for label in self.entries if not re.fullmatch(NAME, label)]:
            self._rename(label)

    def _rename(self, label: str) -> None:
        """Files β′ under β_prime, and λ(I) under λ."""
        name, entry = notation.name_in(label), self.entries[label]
        function, arguments = defined_by(notation.plain_label(label)) or ("", ())
        is_function = arguments not in ((), ("0",)) and " (" not in label
        if is_function and isinstance(entry.value, str) and function not in self.entries:
            name = function
            self.arguments[name] = () if arguments == ("t",) else arguments
        if name != label:
            if name in self.entries:
                fault = f"values has {quoted(label)} and {quoted(name)}, one name. Rename one."
                entry = Entry(0.0, fault=fault)
            del self.entries[label]
            self.entries[name] = entry
            self.declared.add([name])

    def __contains__(self, name: str) -> bool:
        return name in self.entries

    def __getitem__(self, name: str) -> Entry:
        return self.entries[name]

    def define(self, name: str, entry: Entry) -> None:
        if name not in self.entries:
            self._by_folded.setdefault(names.folded(name), []).append(name)
        self.entries[name] = entry

    def find(self, name: str) -> str | None:
        if name in self.entries:
            return name
        name = notation.name_in(name)
        return names.find(name, self._by_folded.get(names.folded(name), ()))

    def find_needed(self, name: str) -> str | None:
        """A name that the model cannot do without may also stand inside a longer label."""
        if found := self.find(name):
            return found
        labels = [label for label, words in self._annotated.items() if names.symbol(name) in words]
        if len(labels) != 1:
            return None
        self.define(name, self.entries[labels[0]])
        return name

    def find_start(self, column: str) -> str | None:
        """The entry that says it is an initial value: S(0), S_0 or S0, but never R0."""
        for ending in ("(0)", "_0", "0"):
            found = self.find(column + ending)
            if found and (column.upper() != "R" or self._is_initial_r(found, ending)):
                return found
        return None

    def _is_initial_r(self, name: str, ending: str) -> bool:
        """R_0 is also how the reproduction number is written."""
        if ending != "_0":
            return ending == "(0)"
        value = self.entries[name].value
        formulas = [entry.value for entry in self.entries.values() if isinstance(entry.value, str)]
        if any(re.search(rf"\\b{name}\\b", formula) for formula in formulas):
            return False
        like_a_ratio = isinstance(value, float) and 1 < value < 20 and not value.is_integer()
        return value == 0 or (not like_a_ratio and not self.find("S") and bool(self.find("S_0")))

    @cached_property
    def _by_folded(self) -> dict[str, list[str]]:
        groups: dict[str, list[str]] = {}
        for name in self.entries:
            groups.setdefault(names.folded(name), []).append(name)
        return groups

    @cached_property
    def _annotated(self) -> dict[str, set[str]]:
        found: dict[str, set[str]] = {}
        for label in self.entries:
            if (
                len(label) < 200
                and not _RATE_AS_DURATION.fullmatch(label)
                and (match := _ANNOTATED.fullmatch(label))
            ):
                inside = label[match.end(1) :].strip(" ()[]") if match[1] else match[2]
                found[label] = {names.symbol(word) for word in (match[1] or "", inside)}
        return found
''',

'sir_xl_bundle.solver.model.parse.vectors': '''"""MATLAB's vectors: after S = y(1), y(1) is S and dydt(1) is dS/dt."""

import re
from collections.abc import Iterator, Sequence

from sir_xl_bundle.solver.expression.lexer import NAME
from sir_xl_bundle.solver.model.parse.statement import Statement
from sir_xl_bundle.solver.model.parse.values import Values

_ELEMENT = re.compile(rf"(?<!\\w)({NAME})\\(([1-9][0-9]?)(?:, ?1)?\\)")
_SUM = re.compile(rf"\\bsum\\(({NAME})(?:\\(([1-9][0-9]?):([1-9][0-9]?)\\))?\\)")
_FIELD = re.compile(r"(?<![\\w.])([^\\W\\d]\\w*)\\.(?=[^\\W\\d])")
_FUNCTION = re.compile(r"(?i)exp|ln|log|log10|sqrt|abs|sin|cos|tanh|user|parameter")

# For each vector, the name given to each of its elements.
_Names = dict[str, dict[int, str]]


def is_element(left: str) -> bool:
    """dydt(1)."""
    return bool(_ELEMENT.fullmatch(left)) and (left[0] == "d" or "dot(" in left)


def written_out(found: Sequence[Statement], values: Values) -> Iterator[Statement]:
    """A name taken from another vector, as in beta = p(1), is left to values."""
    defined = {one.left for one in found}

    def is_vector(word: str) -> bool:
        return not (values.find(word) or word in defined or _FUNCTION.fullmatch(word))

    named: _Names = {}
    rest = []
    for one in found:
        match = _ELEMENT.fullmatch(one.right)
        is_naming = match and is_vector(match[1]) and re.fullmatch(NAME, one.left)
        if not (match and is_naming) or (
            named.setdefault(match[1], {}).setdefault(int(match[2]), one.left) != one.left
        ):
            rest.append(one)
    for one in (row for whole in rest for row in _rows(whole, named)):
        _refuse_a_field(one)
        if named:
            one = one._replace(right=_with_names(one.right, named))
        yield one._replace(left=f"d{_state(one, named)}/dt") if is_element(one.left) else one


def _rows(one: Statement, named: _Names) -> list[Statement]:
    """dy = [a; b], whose brackets are round by now, is dy(1) = a and dy(2) = b."""
    if not (is_element(f"{one.left}(1)") and re.fullmatch(r"\\([^;]*;.*\\)", one.right)):
        return [one]
    rights = one.right[1:-1].rstrip("; ").split(";")
    if any(right.count("(") != right.count(")") for right in rights):
        return [one]
    if len(rights) not in map(len, named.values()):
        raise one.refusal(
            f"lists {len(rights)} rates. Put ; between rates, and name a compartment for each, in "
            "a line like S = y(1)."
        )
    return [
        one._replace(left=f"{one.left}({k})", right=right.strip())
        for k, right in enumerate(rights, 1)
    ]


def _state(one: Statement, named: _Names) -> str:
    """dx(1) belongs to x or, if there is no x, to the only vector that is used."""
    rates, index = _ELEMENT.findall(one.left)[0]
    own = re.sub(r"^d_?|_?(?:dt|dot)$", "", rates)
    vectors = [name for name in named if name.casefold() == own.casefold()]
    if not vectors and len(named) == 1 and not re.search(rf"\\b{own}\\(", one.right):
        vectors = list(named)
    if len(vectors) != 1 or int(index) not in named[vectors[0]]:
        raise one.refusal(
            f"sets {one.left[:20]}, which names no compartment. Write it like dS/dt = ..., or add "
            f"a line like S = {(vectors or [own])[0][:20]}({index}) for each."
        )
    return named[vectors[0]][int(index)]


def _with_names(right: str, named: _Names) -> str:
    def total(match: re.Match[str]) -> str:
        parts = named.get(match[1], {})
        span = range(int(match[2] or 1), int(match[3] or max(parts, default=1)) + 1)
        is_named = span and all(k in parts for k in span)
        return f"({' + '.join(parts[k] for k in span)})" if is_named else match[0]

    return _ELEMENT.sub(lambda m: named.get(m[1], {}).get(int(m[2]), m[0]), _SUM.sub(total, right))


def _refuse_a_field(one: Statement) -> None:
    """Only the user knows whether p.beta is beta."""
    field = _FIELD.search(one.right) if is_element(one.left) else None
    if field:
        prefix = field[1][:20]
        raise one.refusal(f'has "{prefix}." before a name. Delete each "{prefix}."')
''',

'sir_xl_bundle.solver.model.parse.vocabulary': '''"""Decides what each word in a model's formulas means, and gives it one spelling."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.expression.ast import AT_START, ELAPSED, TIME, TOTAL, Node, named, names_in
from sir_xl_bundle.solver.expression.lexer import BadFormula
from sir_xl_bundle.solver.expression.parser import parse
from sir_xl_bundle.solver.limits import MAX_RATE_LENGTH
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.parse import notation, spelling
from sir_xl_bundle.solver.model.parse.values import Values

_BUILT_IN = {"t": TIME, "N": TOTAL, "elapsed": ELAPSED}
_LONGEST_SPLIT = 40


class Formula(NamedTuple):
    """`subject` starts a message about it: the rate "r*I" in model row 2."""

    tree: Node
    subject: str

    def refusal(self, complaint: str) -> InvalidInput:
        return InvalidInput(f"{self.subject} {complaint}")


class Vocabulary:
    """`starts` gives each column's entry in values, if it has one."""

    def __init__(
        self, values: Values, starts: Mapping[str, str | None], counters: Sequence[str] = ()
    ) -> None:
        self.values, self.starts, self.counters = values, dict(starts), counters
        # Values may spell a column in their own way, and rates may follow either.
        self.aliases = {
            entry: column
            for column, entry in starts.items()
            if entry and entry != column and names.folded(entry) == names.folded(column)
        }
        self.people = {*starts, "N"}
        self.typed: set[str] = set()
        self.accepted_spellings: set[str] = set()
        self.variants: dict[str, tuple[str, Formula]] = {}
        self.respelt: dict[str, tuple[str, Formula]] = {}

    def read(
        self,
        text: str,
        kind: str,
        place: str,
        longest: int = MAX_RATE_LENGTH,
        functions: Sequence[str] = (),
    ) -> Formula:
        """The tree, with words as they were typed."""
        subject = f"the {kind} {quoted(text, 24)} in {place}"
        try:
            if len(text) > longest:
                raise BadFormula(
                    f"has {len(text):,} characters; the limit is {longest:,}. "
                    "Give parts of it names in values."
                )
            plain = self.values.declared.spelled(notation.plain(text))
            formula = Formula(parse(plain, self, functions), subject)
        except BadFormula as fault:
            raise InvalidInput(f"{subject} {fault}") from None
        self.typed |= names_in(formula.tree)
        return formula

    def learn_spellings(self, flows: Iterable[tuple[Node, str | None]]) -> None:
        """Learns from each rate and its source which words are plainly spellings."""
        doubtful = {word: meant for word in self.typed if (meant := self._lookalike(word))}
        if doubtful:
            for term, source in flows:
                self.accepted_spellings.update(
                    spelling.plain_spellings(term, source, doubtful, self.people)
                )

    def spelled(self, formula: Formula) -> Formula:
        def respell(node: Node) -> Node:
            if node.kind == "name":
                return self._meaning(node.name, formula)
            if node.kind in ("^", "POWER") and self._is_exponential(node, formula):
                return Node("EXP", (respell(node.parts[1]),))
            kind = "^" if node.kind == "POWER" else node.kind
            return Node(kind, tuple([respell(part) for part in node.parts])) if node.parts else node

        return Formula(respell(formula.tree), formula.subject)

    def refuse_two_spellings(self) -> None:
        """A model that has both b and B, or Lambda and lambda, means two things by them."""
        typed = set(map(names.symbol, self.typed)) if self.variants else set()
        for word, (meant, formula) in self.variants.items():
            if names.symbol(meant) in typed:
                raise self._unlike(word, meant, formula)
        for word, (meant, formula) in self.respelt.items():
            symbols = names.symbol(word) != names.symbol(meant) and (
                not names.is_word(word) or word.casefold() == "lambda"
            )
            both = meant in names_in(formula.tree) or (symbols and meant in self.typed)
            if both and meant not in (*self.people, "t"):
                raise self._unlike(word, meant, formula)

    def column(self, word: str) -> str | None:
        return self.aliases.get(word) or names.find(notation.name_in(word), self.starts)

    def knows(self, word: str) -> bool:
        return bool(
            names.symbol(word) in _BUILT_IN
            or self.values.find_needed(word)
            or self.column(word)
            or self._variant(word)
        )

    def arguments(self, word: str) -> tuple[str, ...]:
        declared = self.values.arguments
        return declared.get(self.values.find(word) or word, ()) if declared else ()

    def is_formula(self, word: str) -> bool:
        name = self.values.find(word)
        return bool(name and not self.column(word) and isinstance(self.values[name].value, str))

    def split(self, word: str) -> list[str]:
        if len(word) > _LONGEST_SPLIT or word.casefold() in ("pi", "elapsed") or self.knows(word):
            return [word]
        known = {names.symbol(name) for name in (*self.values.entries, *self.people)} - {"t"}

        def is_known(part: str) -> bool:
            return names.symbol(part) in known or (not part.isascii() and bool(self._variant(part)))

        # ways[k] holds up to two ways to spell the word from its k-th letter on.
        ways: dict[int, list[list[str]]] = {len(word): [[]]}
        for first in reversed(range(len(word))):
            ways[first] = [
                [word[first:end], *rest]
                for end in range(first + 1, len(word) + 1)
                if not word[first].isdigit() and is_known(word[first:end])
                for rest in ways[end]
            ][:2]
        return ways[0][0] if len(ways[0]) == 1 else [word]

    def _variant(self, word: str) -> str | None:
        """The one name that differs only in how a subscript, or a Greek letter, is written."""
        key = names.loosely(word)
        has_subscript = "_" in word[1:-1] or re.search("[₀-ₜᵢ-ᵪ]", word)
        if not (has_subscript or word.startswith("var") or word in names.GREEK):
            return None
        matches = self._by_loose_spelling.get(key, ())
        return next(iter(matches)) if len(matches) == 1 else None

    @cached_property
    def _by_loose_spelling(self) -> dict[str, set[str]]:
        found: dict[str, set[str]] = {}
        for name in (*self.values.entries, *self.starts):
            found.setdefault(names.loosely(name), set()).add(self.aliases.get(name, name))
        return found

    def _lookalike(self, word: str) -> str | None:
        """The column, or N, that a short word matches only in other letter case."""
        if word in self.people or word == "t" or names.is_word(word):
            return None
        if word in self.values:
            return self.aliases.get(word)
        meant = names.find(word, self.people)
        return meant if meant and names.symbol(meant) != names.symbol(word) else None

    def _meaning(self, word: str, formula: Formula) -> Node:
        if word in self.starts:
            return named(word)
        if word == "t" and word in self.values:
            raise formula.refusal("uses t, which means time but is also in values. Rename that.")
        if meant := self._lookalike(word):
            return self._person(word, meant, formula)
        if word in self.values:
            return named(self.aliases.get(word, word))
        if word in _BUILT_IN:
            return _BUILT_IN[word]
        if word.endswith("(0)") and not self.values.find(word) and word[:-3] in self.starts:
            return Node(AT_START, (named(word[:-3]),))
        plain = names.symbol(word)
        if not self.values.find(word) and plain in (*_BUILT_IN, *self.starts):
            return self._meaning(plain, formula)
        if found := self.values.find_needed(word) or names.find(word, self.starts):
            if found != word:
                self.respelt[word] = found, formula
            return named(self.aliases.get(found, found))
        if variant := self._variant(word):
            self.variants[word] = variant, formula
            return named(variant)
        if word.casefold() == "elapsed":
            return ELAPSED
        if word == "T" and self._is_time(formula):
            self.respelt[word] = "t", formula
            return TIME
        if word.casefold() in ("pi", "π") and spelling.is_plainly_pi(formula.tree, word):
            return Node("number", value=math.pi)
        raise self._missing(word, formula)

    def _person(self, word: str, meant: str, formula: Formula) -> Node:
        # Where values spell every column their own way, a rate that does the same is no surprise.
        in_style = word in self.aliases and len(self.aliases) > 1
        if word in self.accepted_spellings or (
            in_style and self.typed.isdisjoint(self.aliases.values())
        ):
            self.respelt[word] = meant, formula
            return named(meant) if meant in self.starts or meant in self.values else TOTAL
        if word in self.aliases:
            raise InvalidInput(
                f"values has no {quoted(meant)}, only {quoted(word)}, which {formula.subject} "
                f"uses. Add the initial {meant} or, if they are one thing, write {meant} in both."
            )
        raise self._unlike(word, meant, formula)

    def _is_time(self, formula: Formula) -> bool:
        capitals = filter(str.isupper, filter(names.is_word, names_in(formula.tree)))
        shouted = any(word not in self.values and not self.column(word) for word in capitals)
        is_plain = shouted or spelling.is_plainly_time(formula.tree, "T", self.people)
        return is_plain and "t" not in self.typed

    def _is_exponential(self, power: Node, formula: Formula) -> bool:
        base, exponent = power.parts
        if names.symbol(base.name) != "e":
            return False
        if self.column("e") in ("e", self.aliases.get("e", "")) and (
            exponent.kind in ("minus", "product") or names_in(exponent) & {"t", "elapsed"}
        ):
            raise formula.refusal("has e^, but e is a compartment. Write EXP(x) or rename e.")
        return "e" not in self.values and "e" not in self.starts

    def _unlike(self, word: str, meant: str, formula: Formula) -> InvalidInput:
        return formula.refusal(
            f"uses {quoted(word, 20)}, which is not in values. Add it there or, if you mean "
            f"{meant[:20]}, write {meant[:20]}."
        )

    def _missing(self, word: str, formula: Formula) -> InvalidInput:
        if word == "T" or word.casefold() in ("pi", "π"):
            return self._unlike(word, "t" if word == "T" else "PI()", formula)
        hint = names.suggestion(word, [*self.values.entries, *self.starts, "elapsed"])
        parts = self.split(word) if not hint else [word]
        if len(parts) == 1 and word.endswith("t") and self.knows(word[:-1]) and not hint:
            parts = [word[:-1], "t"]
        product = "*".join(parts)
        remedy = f" or, for a product, write {product[:30]}" if len(parts) > 1 else ""
        if "the value" in formula.subject and len(parts) == 1:
            remedy = ", or enter a number alone"
        return formula.refusal(
            f"uses {quoted(word, 20)}, which is not in values{hint}. Add it there{remedy}."
        )
''',

'sir_xl_bundle.solver.model.presets': '''"""The ready-made models."""

import difflib
import re
from dataclasses import dataclass, replace
from functools import cached_property

from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.model.inputs import Flow

_MIX = re.compile(r"MIX\\((.*)\\)$")


@dataclass(frozen=True)
class Preset:
    """Each rate of infection ends in MIX of what is met, which only a model with groups shows."""

    description: str
    parameters: tuple[str, ...]
    mixed_flows: tuple[Flow, ...]

    @cached_property
    def flows(self) -> tuple[Flow, ...]:
        return tuple(replace(flow, rate=_MIX.sub(r"\\1", flow.rate)) for flow in self.mixed_flows)

    @property
    def compartments(self) -> tuple[str, ...]:
        ends = (end for flow in self.flows for end in (flow.source, flow.target))
        return tuple(dict.fromkeys(filter(None, ends)))


_INFECTION = Flow("S", "I", "beta*S*MIX(I/N)", "Cases")
_RECOVERY = Flow("I", "R", "gamma*I")
_LATENCY = (replace(_INFECTION, target="E"), Flow("E", "I", "sigma*E"))
_WANING = Flow("R", "S", "omega*R")
_BIRTHS = Flow("", "S", "B")
_TURNOVER = (_BIRTHS, *(Flow(name, "", f"mu*{name}") for name in "SIR"))
_TREATED_INFECTION = replace(_INFECTION, rate="beta*S*MIX((I+epsilon*T)/N)")
_TREATMENT = (Flow("I", "T", "tau*I"), _RECOVERY, Flow("T", "R", "gamma_T*T"))

PRESETS = {
    "SIR": Preset("Infection, then lasting immunity.", ("beta", "gamma"), (_INFECTION, _RECOVERY)),
    "SIS": Preset(
        "Recovery gives no immunity.",
        ("beta", "gamma"),
        (_INFECTION, replace(_RECOVERY, target="S")),
    ),
    "SIR_MASS_ACTION": Preset(
        "SIR with new infections beta*S*I, not divided by N.",
        ("beta", "gamma"),
        (replace(_INFECTION, rate="beta*S*MIX(I)"), _RECOVERY),
    ),
    "SIRS": Preset(
        "Immunity is lost at rate omega.",
        ("beta", "gamma", "omega"),
        (_INFECTION, _RECOVERY, _WANING),
    ),
    "SEIR": Preset(
        "The infected wait in E and turn infectious at rate sigma.",
        ("beta", "gamma", "sigma"),
        (*_LATENCY, _RECOVERY),
    ),
    "SEIRS": Preset(
        "SEIR in which immunity is lost at rate omega.",
        ("beta", "gamma", "sigma", "omega"),
        (*_LATENCY, _RECOVERY, _WANING),
    ),
    "SIRD": Preset(
        "Cases die at rate delta. The dead, D, are outside the mixing population.",
        ("beta", "gamma", "delta"),
        (replace(_INFECTION, rate="beta*S*MIX(I/(S+I+R))"), _RECOVERY, Flow("I", "D", "delta*I")),
    ),
    "SIRV": Preset(
        "The susceptible are vaccinated into V at rate nu.",
        ("beta", "gamma", "nu"),
        (_INFECTION, _RECOVERY, Flow("S", "V", "nu*S")),
    ),
    "SIR_OPEN": Preset(
        "B births per unit time join S, and everyone dies at rate mu.",
        ("beta", "gamma", "B", "mu"),
        (_INFECTION, _RECOVERY, *_TURNOVER),
    ),
    "SIR_SEASONAL": Preset(
        "SIR_OPEN in which beta swings by the share amplitude, once each period.",
        ("beta", "gamma", "B", "mu", "amplitude", "period"),
        (
            replace(_INFECTION, rate="beta*(1+amplitude*COS(2*PI()*t/period))*S*MIX(I/N)"),
            _RECOVERY,
            *_TURNOVER,
        ),
    ),
    "SIR_TREATMENT": Preset(
        "Cases start treatment at rate tau. The treated, T, transmit epsilon times as much and "
        "recover at rate gamma_T.",
        ("beta", "gamma", "tau", "epsilon", "gamma_T"),
        (_TREATED_INFECTION, *_TREATMENT),
    ),
    "SIR_RESISTANCE": Preset(
        "SIR_TREATMENT in which the treated turn resistant at rate rho. Resistant cases, I_res, "
        "cannot be treated and transmit fitness times as much.",
        ("beta", "gamma", "tau", "epsilon", "gamma_T", "rho", "fitness"),
        (
            _TREATED_INFECTION,
            *_TREATMENT,
            Flow("T", "I_res", "rho*T"),
            Flow("S", "I_res", "fitness*beta*S*MIX(I_res/N)", "Cases"),
            Flow("I_res", "R", "gamma*I_res"),
        ),
    ),
    "SEIR_OPEN": Preset(
        "SEIR with B births per unit time, and deaths at rate mu.",
        ("beta", "gamma", "sigma", "B", "mu"),
        (*_LATENCY, _RECOVERY, _BIRTHS, *(Flow(name, "", f"mu*{name}") for name in "SEIR")),
    ),
    "ROSS_MACDONALD": Preset(
        "Mosquitoes, S_v and I_v, bite at rate a and die at rate mu_v. A bite infects a person "
        "with chance b, and a mosquito with chance c. Recovery gives no immunity.",
        ("a", "b", "c", "gamma", "mu_v"),
        (
            replace(_INFECTION, rate="a*b*S*MIX(I_v/(S+I))"),
            replace(_RECOVERY, target="S"),
            Flow("S_v", "I_v", "a*c*S_v*MIX(I/(S+I))"),
            Flow("", "S_v", "mu_v*(S_v+I_v)"),
            Flow("S_v", "", "mu_v*S_v"),
            Flow("I_v", "", "mu_v*I_v"),
        ),
    ),
}
# Saved sheets have room for just this many under =SIR_FLOWS().
FIRST_PRESETS = 12


def preset_name(argument: str, text: str) -> str:
    """The preset in "seir", "SIR model" or "S-I-R mass action"."""
    if text in PRESETS:
        return text
    letters = re.sub(r"^THE|MODEL|[\\W_]", "", text.strip().upper())
    spellings = {name.replace("_", ""): name for name in PRESETS}
    if letters in spellings:
        return spellings[letters]
    # SIRD is a letter away from SIRQ, and another model. Only a slip of the fingers gets a hint.
    near = [other for other in spellings if set(other) == set(letters) or len(other) > 5]
    close = difflib.get_close_matches(letters[:64], near, n=1, cutoff=0.75)
    hint = f' (did you mean "{spellings[close[0]]}"?)' if close else ""
    raise InvalidInput(
        f'{argument} is {quoted(text)}, which is not a preset{hint}. =SIR_FLOWS("all") lists the '
        "presets. For a model of your own, select its equations or flows."
    )
''',

'sir_xl_bundle.solver.model.reading': '''"""Reads a model in stages: words, then the values that they use, then positions, then checks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

from sir_xl_bundle.solver.model.compile.assemble import system_of
from sir_xl_bundle.solver.model.compile.balance import with_counters_apart
from sir_xl_bundle.solver.model.compile.stratify import stratified
from sir_xl_bundle.solver.model.compile.varied import with_varied
from sir_xl_bundle.solver.model.draft import Draft
from sir_xl_bundle.solver.model.inputs import Flow, Line, Source, TypedModel
from sir_xl_bundle.solver.model.parse import conservation
from sir_xl_bundle.solver.model.parse.definitions import with_changes, with_values
from sir_xl_bundle.solver.model.parse.equations import draft_of_equations
from sir_xl_bundle.solver.model.parse.flows import draft_of_flows
from sir_xl_bundle.solver.model.parse.groups import Groups
from sir_xl_bundle.solver.model.parse.lines import statements
from sir_xl_bundle.solver.model.parse.observed import observed_formula
from sir_xl_bundle.solver.model.parse.statement import Statement
from sir_xl_bundle.solver.model.parse.values import Values
from sir_xl_bundle.solver.model.parse.vocabulary import Vocabulary
from sir_xl_bundle.solver.model.presets import PRESETS, preset_name
from sir_xl_bundle.solver.model.system import System


@dataclass(frozen=True)
class Reading:
    """`plain` is the model as typed, and `draft` the same with any groups written out."""

    plain: Draft
    draft: Draft
    vocabulary: Vocabulary
    statements: Sequence[Statement] = ()

    @cached_property
    def system(self) -> System:
        rows = self.vocabulary.values.entries.items()
        return system_of(self.draft, tuple(row for row in rows if row[0] not in self.draft.places))


def read(source: Source) -> Reading:
    values = Values(source.values)
    groups = Groups.of(values)
    lines = _lines(source.model)
    found = statements(lines, values) if lines else []
    if lines:
        draft, vocabulary, displaced = draft_of_equations(found, values)
    else:
        (draft, vocabulary), displaced = _of_flows(source.model, values, groups), {}
    if groups:
        groups.declare_columns(vocabulary)
    draft = with_changes(draft, vocabulary, source.changes)
    draft = replace(draft, observed=[observed_formula(one, vocabulary) for one in source.observed])
    draft = with_values(draft, vocabulary, displaced, groups)
    conservation.check(found, draft, vocabulary)
    draft = plain = with_counters_apart(draft, values)
    if groups:
        draft = stratified(draft, groups, {values.find(name) or name for name, _ in source.varied})
    if source.varied:
        draft = with_varied(draft, vocabulary, source.varied)
    return Reading(plain, draft, vocabulary, found)


def is_preset(text: str) -> bool:
    """Whether the text is meant as a preset's name, and not as equations."""
    return not any(sign in text for sign in ("=", "<-", "←"))


def _lines(model: TypedModel) -> list[Line]:
    """None for a preset or a table of flows."""
    if is_preset(model) if isinstance(model, str) else all(isinstance(row, Flow) for row in model):
        return []
    rows = model.splitlines() if isinstance(model, str) else model
    return [
        row if isinstance(row, Line) else Line(str(row), f"model line {number}")
        for number, row in enumerate(rows, 1)
    ]


def _of_flows(model: TypedModel, values: Values, groups: Groups | None) -> tuple[Draft, Vocabulary]:
    if not isinstance(model, str):
        return draft_of_flows(cast("list[Flow]", model), values, "")
    preset = preset_name("model", model)
    flows = PRESETS[preset].mixed_flows if groups else PRESETS[preset].flows
    draft, vocabulary = draft_of_flows(flows, values, preset)
    # A model of the user's own may have a use for a negative parameter; no preset has.
    unsigned = {values.find(name) or name for name in PRESETS[preset].parameters}
    return replace(draft, unsigned=unsigned), vocabulary
''',

'sir_xl_bundle.solver.model.system': '''"""A model once it has been read: all that a solver needs, and nothing of how it was typed."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.expression.ast import Node, distinct, divided_by, named, state, with_leaves
from sir_xl_bundle.solver.expression.evaluation import Point
from sir_xl_bundle.solver.model.inputs import Entry

Function = Callable[..., Any]
_MOST_COMPILED = 6


@dataclass(frozen=True)
class Transfer:
    """A flow between columns, by their positions. It also adds to each of `counters`."""

    source: int | None
    target: int | None
    counters: tuple[int, ...]
    rate: Node
    place: str

    @property
    def effects(self) -> list[tuple[int, int]]:
        """Each column that it moves, and by how much for one person."""
        ends = [(self.source, -1), (self.target, 1), *((counter, 1) for counter in self.counters)]
        return [(column, step) for column, step in ends if column is not None]


@dataclass(frozen=True)
class Event:
    """At `time`, the column or parameter `target` takes `value`."""

    time: Node
    target: Node
    value: Node
    name: str
    place: str
    signed: bool


@dataclass(frozen=True)
class System:
    """`parameters` are the numbers in values that the model uses, initial values among them.

    The first stands for t_start. `initial` has each column's start, in terms of the parameters.
    `instants` are the rates that are true for an instant only, each with its remedy.
    `observed` is what a fit's data count, and `varied` the parameters that it or a sweep varies.
    `unsigned` parameters cannot be negative. With groups, `totals` has each plain name's columns.
    `unused_values` are the other rows of values, which may hold declarations.
    """

    compartments: tuple[str, ...]
    counters: tuple[str, ...]
    parameters: tuple[str, ...]
    parameter_values: tuple[float, ...]
    initial: tuple[Node, ...]
    transfers: tuple[Transfer, ...]
    events: tuple[Event, ...]
    instants: tuple[str, ...]
    observed: tuple[Node, ...]
    varied: tuple[int, ...]
    unsigned: tuple[int, ...]
    totals: tuple[tuple[str, tuple[int, ...]], ...]
    unused_values: tuple[tuple[str, Entry], ...] = ()

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return self.compartments + self.counters

    @cached_property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        """What a result shows, each with the columns that it adds up."""
        return dict(self.totals) | {name: (k,) for k, name in enumerate(self.columns)}

    @property
    def has_fixed_total(self) -> bool:
        """Whether the rates use N, and no birth, death or change can move it."""
        is_closed = all((flow.source is None) == (flow.target is None) for flow in self.transfers)
        is_changed = any(event.target.kind == "state" for event in self.events)
        return "total" in self.uses and is_closed and not is_changed

    @cached_property
    def uses(self) -> set[str]:
        """The kinds of node in the rates."""
        return set(self._kinds)

    @cached_property
    def size(self) -> int:
        return len(self._kinds) + len(self.columns)

    @cached_property
    def _kinds(self) -> list[str]:
        return [node.kind for node in distinct(flow.rate for flow in self.transfers)]

    def compiled(self, write: Callable[..., Function], *options: Hashable) -> Function:
        """write(self, *options). The latest few are kept, so a model is compiled once."""
        key = write, *options
        function = self._compiled.pop(key, None) or write(self, *options)
        self._compiled[key] = function
        for old in list(self._compiled)[:-_MOST_COMPILED]:
            self._compiled.pop(old, None)
        return function

    @cached_property
    def _compiled(self) -> dict[Hashable, Function]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        """Generated functions cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "_compiled"}

    def start(self, t_start: float, values: Sequence[float] = ()) -> Point:
        """The start of a run, with the parameters' own values unless others are given."""
        parameters = [float(t_start), *map(float, (values or self.parameter_values)[1:])]
        point, columns = Point(parameters, t_start), []
        for k, (name, node) in enumerate(zip(self.columns, self.initial, strict=True)):
            if node.parts and (fault := point.fault(node)):
                raise InvalidInput(f"{quoted(name)} in values {fault}. Check its formula.")
            value = point.value(node)
            if value <= 0 and k < len(self.compartments):
                # 1 - 0.9 - 0.1 is a hair below zero.
                slack = 1e-14 * max(map(abs, parameters[1:]), default=0) if node.parts else 0
                value = checks.non_negative(f"{quoted(name)} in values", value * (value < -slack))
            columns.append(value)
        return self.point(parameters, t_start, columns)

    def point(self, parameters: Sequence[float], t: float, columns: Sequence[float]) -> Point:
        return Point(parameters, t, columns, len(self.compartments))

    def is_factor(self, compartment: int, inflows: bool) -> bool:
        """Whether the compartment is a factor of each of its outflows and, if asked, inflows."""
        return all(
            divided_by(flow.rate, state(compartment))
            for flow in self.transfers
            if compartment == flow.source or (inflows and compartment == flow.target)
        )

    def with_names(self, node: Node) -> Node:
        """The formula with names in place of positions, for printing."""

        def name(leaf: Node) -> Node:
            labels = {"state": self.columns, "parameter": self.parameters}.get(leaf.kind)
            return named(labels[int(leaf.value)]) if labels else leaf

        return with_leaves(node, name)

    def describe(self, flow: Transfer) -> str:
        source, target = (
            outside if end is None else self.columns[end][:12]
            for end, outside in ((flow.source, "birth"), (flow.target, "death"))
        )
        if flow.source is flow.target is None:
            return f"{self.columns[flow.counters[0]][:20]} ({flow.place})"
        return f"{source} to {target} ({flow.place})"
''',

'sir_xl_bundle.solver.model.time_parameters': '''"""Which of a model's parameters are times, judged by how the model uses them."""

from collections.abc import Iterator

from sir_xl_bundle.solver import dates
from sir_xl_bundle.solver.expression.ast import Node, kinds, walk
from sir_xl_bundle.solver.expression.operators import having
from sir_xl_bundle.solver.model.system import System


def switching_parameters(model: System) -> set[int]:
    return _set_against_time(model, having("compares", "corner"))


def date_parameters(model: System, t_start: float) -> set[int]:
    """Those that are dates, and that a change or a rate sets against t."""
    found = _set_against_time(model, having("compares") | {"sum"})
    return {k for k in found if dates.is_date(t_start) and dates.is_date(model.parameter_values[k])}


def _set_against_time(model: System, joins: frozenset[str]) -> set[int]:
    """The parameters that time a change, or that meet t in a node of one of these kinds."""
    nodes = [event.time for event in model.events]
    for flow in model.transfers:
        nodes += [node for node in walk(flow.rate) if node.kind in joins and "time" in kinds(node)]
    return {position for node in nodes for position in _added_parameters(node)}


def _added_parameters(node: Node) -> Iterator[int]:
    """Those that shift the node one for one, as L and d do t < L + d."""
    if node.kind == "parameter":
        yield int(node.value)
    elif node.kind in (*having("compares", "corner"), "sum", "minus"):
        for part in node.parts:
            yield from _added_parameters(part)
''',

'sir_xl_bundle.solver.ode': '''"""From a Model to curves. Nothing here knows how the model was typed."""
''',

'sir_xl_bundle.solver.ode.arrays': '''"""Formulas as NumPy code, to work out many times, points or runs at once.

None of the user's text is in the source. Both branches of an IF are worked
out, so callers ignore floating-point warnings and check what they get.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sir_xl_bundle.solver.expression.ast import Node
from sir_xl_bundle.solver.expression.codegen import ARRAY_SCOPE, ArrayWriter, define
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.table import Floats

Indices = NDArray[np.intp]
Formulas = Callable[..., tuple[Any, ...]]


def formulas(nodes: Sequence[Node], compartments: int) -> Formulas:
    """values(t, p, y) gives each node's value: an array, or a number if it uses no array."""
    writer = ArrayWriter(compartments)
    results = "".join(f"{writer.name(node)}, " for node in nodes)
    lines = ["def values(t, p, y):", *writer.lines, f"return ({results})"]
    return define("\\n    ".join(lines), ARRAY_SCOPE)


def stacked(values: Sequence[Any], shape: tuple[int, ...]) -> Floats:
    """Results of `formulas` as one array, although some are plain numbers."""
    result = np.empty((len(values), *shape))
    for row, value in enumerate(values):
        result[row] = value
    return result


def stoichiometry(model: System) -> Floats:
    """How each flow, a column of this matrix, moves each of the model's columns."""
    matrix = np.zeros((len(model.columns), len(model.transfers)))
    for j, flow in enumerate(model.transfers):
        for column, step in flow.effects:
            matrix[column, j] = step
    return matrix
''',

'sir_xl_bundle.solver.ode.batch_course': '''"""Many sets of one model's values, side by side in arrays with a column for each point."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.expression.ast import STATES, distinct, kinds, positions_in
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import arrays
from sir_xl_bundle.solver.ode.changes import apply_changes
from sir_xl_bundle.solver.ode.segments import Splitter, switch_conditions
from sir_xl_bundle.solver.table import Floats

Marks = NDArray[np.bool_]
# More switches or changes than this are followed better one point at a time.
_MOST_STOPS = 400


class BatchCourse:
    """Where each point course, and its timed changes."""

    def __init__(self, model: System, t_start: float, t_end: float) -> None:
        self.model, self.t_start, self.t_end = model, t_start, t_end
        count = len(model.compartments)
        self._initial = arrays.formulas(model.initial, count)
        self._times = arrays.formulas([event.time for event in model.events], count)
        self._values = arrays.formulas([event.value for event in model.events], count)

    def begin(self, tries: Floats) -> tuple[Floats, Floats, Floats]:
        """The parameters, the columns and the changes' times. A point that is in doubt is NaN."""
        model, shape = self.model, tries.shape[1:]
        parameters = arrays.stacked([self.t_start, *model.parameter_values[1:]], shape)
        parameters[[*model.varied]] = tries
        columns = arrays.stacked(self._initial(self.t_start, parameters, ()), shape)
        times = arrays.stacked(self._times(self.t_start, parameters, ()), shape)
        doubtful = (columns[: len(model.compartments)] < 0).any(axis=0)
        doubtful |= (parameters[[*model.unsigned]] < 0).any(axis=0) | ~np.isfinite(times).all(
            axis=0
        )
        for k, event in enumerate(model.events):
            if event.target.kind == "state" or kinds(event.value) & STATES:
                doubtful |= times[k] < self.t_start
        columns[:, doubtful] = np.nan
        done = np.full(shape, -np.inf)
        while (due := (now := next_after(times, done)) <= self.t_start).any():
            self.change(np.where(due, now, np.nan), times, parameters, columns)
            done = np.where(due, now, done)
        return parameters, columns, times

    def change(self, now: Floats, times: Floats, parameters: Floats, columns: Floats) -> None:
        """Applies, in place and together, each point's changes whose time is `now`."""
        due = times == now
        if rows := np.flatnonzero(due.any(axis=1)).tolist():
            values = arrays.stacked(self._values(now, parameters, columns), now.shape)[rows]
            events = [self.model.events[k] for k in rows]
            faults = apply_changes(events, values, parameters, columns, due[rows])
            columns[:, np.any(faults, axis=0)] = np.nan

    def switches(self, parameters: Floats) -> Floats | None:
        """The times at which each point's rates switch, padded; or None if they are not known."""
        involved = self._switching_parameters
        changed = {int(e.target.value) for e in self.model.events if e.target.kind == "parameter"}
        if changed.intersection(involved) or len(self.model.events) > _MOST_STOPS:
            return None
        if "time" not in self.model.uses:
            return np.empty((0, parameters.shape[1]))
        _, firsts, which = np.unique(parameters[[0, *involved]].T, True, True, axis=0)
        splitter, found = Splitter(self.model), []
        for first in firsts:
            try:
                values = parameters[:, first].tolist()
                found.append(
                    [s.end for s in splitter.split(self.t_start, self.t_end, values, True)]
                )
            except InvalidInput:
                return None
        if (most := max(map(len, found))) > _MOST_STOPS:
            return None
        return np.array([ends + [self.t_end] * (most - len(ends)) for ends in found])[
            which.ravel()
        ].T

    @cached_property
    def _switching_parameters(self) -> Sequence[int]:
        nodes = distinct(flow.rate for flow in self.model.transfers)
        tests = [test for node in nodes for test in switch_conditions(node)]
        return sorted(positions_in(tests, "parameter"))


def next_after(times: Floats, now: Floats) -> Floats:
    following: Floats = np.where(times > now, times, np.inf).min(axis=0, initial=np.inf)
    return following
''',

'sir_xl_bundle.solver.ode.batch_dop853': '''"""DOP853 for many points at once, each with a step of its own.

Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, section II.10.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sir_xl_bundle.solver.expression.ast import Node, distinct, with_leaves
from sir_xl_bundle.solver.expression.codegen import ARRAY_SCOPE, ArrayWriter, define
from sir_xl_bundle.solver.graph import reachable
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode.jacobian import time_derivatives
from sir_xl_bundle.solver.table import Floats

_STAGES = 12


class BatchDOP853:
    """Follows only the `kept` columns: those that the wanted formulas depend on, in the end.

    In a closed population N never moves, so it is passed as a last parameter.
    """

    def __init__(self, model: System, wanted: Sequence[Node]) -> None:
        from scipy.integrate import DOP853

        self.a, self.b, self.c = DOP853.A, DOP853.B, DOP853.C
        self.errors = np.array([DOP853.E5, DOP853.E3])
        count = len(model.compartments)
        if model.has_fixed_total:
            total = Node("parameter", (), len(model.parameters))

            def fixed(node: Node) -> Node:
                return with_leaves(node, lambda leaf: total if leaf.kind == "total" else leaf)

            flows = tuple(replace(flow, rate=fixed(flow.rate)) for flow in model.transfers)
            model, wanted = replace(model, transfers=flows), list(map(fixed, wanted))
        derivatives = time_derivatives(model)
        # A compartment that a flow could drain below zero must be followed.
        needed = {k for k in range(count) if not model.is_factor(k, inflows=False)}
        needed |= set(range(len(derivatives)) if model.events else ())
        inputs = {k: _columns_in([node], count) for k, node in enumerate(derivatives)}
        self.kept = sorted(reachable(inputs, needed | _columns_in(wanted, count)))
        self.derivative = self._written([derivatives[k] for k in self.kept], count)
        self.wanted = self._written(wanted, count)
        self.uses_time = "time" in model.uses
        self.cost = len(self.kept) * 3 + model.size

    def step(
        self, t: Floats, y: Floats, first: Floats, h: Floats, p: Sequence[Any], limits: Floats
    ) -> tuple[Floats, Floats]:
        """The new state, and the derivatives at every stage; the last is at the new state.

        Rates see t held within `limits`, which keeps them on one side of a switch.
        """
        derivatives = np.empty((_STAGES + 1, *y.shape))
        derivatives[0], flat, now = first, derivatives.reshape(_STAGES + 1, -1), t
        for stage in range(1, _STAGES + 1):
            weights = self.a[stage, :stage] if stage < _STAGES else self.b
            reached = (weights @ flat[:stage]).reshape(y.shape)
            reached *= h
            reached += y
            if self.uses_time:
                now = np.clip(t + h * (self.c[stage] if stage < _STAGES else 1.0), *limits)
            self.derivative(now, p, reached, derivatives[stage])
        return reached, derivatives

    def error(self, derivatives: Floats, h: Floats, allowed: Floats) -> Floats:
        """Hairer's blend of the fifth- and third-order estimates, over what is allowed."""
        estimates = (self.errors @ derivatives.reshape(_STAGES + 1, -1)).reshape(2, *allowed.shape)
        estimates /= allowed
        fifth, third = np.einsum("ekp,ekp->ep", estimates, estimates)
        error: Floats = h * fifth / np.sqrt(fifth + 0.01 * third + 1e-300)
        return error

    def _written(self, nodes: Sequence[Node], count: int) -> Any:
        """write(t, p, kept columns, out) fills a row of `out` for each node."""
        writer = ArrayWriter(count)
        names = list(map(writer.name, nodes))
        lines = ["def write(t, p, kept, out):"]
        lines += ["y = {" + "".join(f"{k}: kept[{row}], " for row, k in enumerate(self.kept)) + "}"]
        lines += [
            *writer.lines,
            *(f"out[{k}] = {name}" for k, name in enumerate(names)),
            "return out",
        ]
        return define("\\n    ".join(lines), ARRAY_SCOPE)


def _columns_in(nodes: Sequence[Node], count: int) -> set[int]:
    found = list(distinct(nodes))
    everyone = range(count) if any(node.kind == "total" for node in found) else ()
    return {*everyone, *(int(node.value) for node in found if node.kind == "state")}
''',

'sir_xl_bundle.solver.ode.batch_solver': '''"""Runs many points at once, with step-size control, through their switches and changes."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from sir_xl_bundle.solver.expression.ast import STATES, Node, distinct, kinds
from sir_xl_bundle.solver.expression.operators import having
from sir_xl_bundle.solver.graph import edges_of, strong_components
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import arrays
from sir_xl_bundle.solver.ode.batch_course import BatchCourse, Marks, next_after
from sir_xl_bundle.solver.ode.batch_dop853 import BatchDOP853
from sir_xl_bundle.solver.table import Floats

_TOLERANCE, _TOLERANCE_WITH_CORNERS, _TOLERANCE_IF_RECURRING = 5e-7, 1e-10, 1e-9
MOST_STEPS = 4000
_FEWEST_STEPS_WITH_T = 250
# Fewer points than this, once they lag far behind the rest, are quicker alone.
_STRAGGLERS, _PATIENCE = 3, 400
# NumPy's own work on a step is that of this many points.
_OVERHEAD = 1000


@dataclass
class Lanes:
    """The points still under way, one to a column. `stops` has their changes' times first.

    `curve` holds the wanted formulas, and `seeds` the smallest column that did not start empty.
    """

    index: arrays.Indices
    t: Floats
    h: Floats
    y: Floats
    derivative: Floats
    curve: Floats
    parameters: Floats
    seeds: Floats
    floors: Floats
    stops: Floats
    stop: Floats
    limits: Floats

    def only(self, marks: Marks) -> "Lanes":
        return Lanes(*(getattr(self, field.name)[..., marks] for field in fields(self)))

    def are_worth_a_step(self, taken: int) -> bool:
        return taken < MOST_STEPS and len(self.t) > _STRAGGLERS * (taken > _PATIENCE)


class BatchSolver:
    def __init__(
        self,
        course: BatchCourse,
        wanted: Sequence[Node],
        if_recurring: float = _TOLERANCE_IF_RECURRING,
    ) -> None:
        self.course, model = course, course.model
        self.method, self.outputs = BatchDOP853(model, wanted), len(wanted)
        self.can_recur = _can_recur(model)
        self.tolerance = if_recurring if self.can_recur else _TOLERANCE
        nodes = distinct(flow.rate for flow in model.transfers)
        if any(n.kind in (*having("corner"), "MOD") and kinds(n) & STATES for n in nodes):
            self.tolerance = _TOLERANCE_WITH_CORNERS
        self.people = sum(k < len(model.compartments) for k in self.method.kept)
        span = course.t_end - course.t_start
        self.longest = span / (_FEWEST_STEPS_WITH_T if self.method.uses_time else 1)

    def start(self, tries: Floats, floor: float | None = None) -> Lanes:
        """The points that are not in doubt. Errors are relative down to `floor` times the seed.

        Without a floor, a compartment that once has people is followed however low it falls.
        """
        parameters, columns, times = self.course.begin(tries)
        switches, count = self.course.switches(parameters), tries.shape[1]
        y, self.follows_troughs = columns[self.method.kept], floor is None
        seeds = np.where(columns > 0, columns, np.inf).min(axis=0)
        seeds[seeds == np.inf] = 1.0
        lanes = Lanes(
            index=np.arange(count),
            t=np.full(count, self.course.t_start),
            h=np.zeros(count),
            y=y,
            derivative=np.empty_like(y),
            curve=np.empty((self.outputs, count)),
            parameters=np.vstack(
                [parameters, columns[: len(self.course.model.compartments)].sum(axis=0)]
            ),
            seeds=seeds,
            floors=np.ones_like(y) * seeds * (floor or 1e-9),
            stops=times if switches is None else np.vstack([times, switches]),
            stop=np.zeros(count),
            limits=np.zeros((2, count)),
        )
        self._open_segments(lanes, np.ones(count, dtype=bool))
        return lanes.only(np.isfinite(columns.sum(axis=0)) & (switches is not None))

    def step(self, lanes: Lanes) -> Lanes:
        """A point whose step fails stays where it is. The old lanes keep the `h` that was tried."""
        method, p, room = self.method, list(lanes.parameters), lanes.stop - lanes.t
        lanes.h = h = np.minimum(np.minimum(lanes.h, self.longest), room)
        y, stages = method.step(lanes.t, lanes.y, lanes.derivative, h, p, lanes.limits)
        sizes = np.maximum(np.abs(y), np.abs(lanes.y))
        error = method.error(stages, h, self.tolerance * (sizes + lanes.floors))
        t = np.where(h == room, lanes.stop, lanes.t + h)
        curve = method.wanted(np.clip(t, *lanes.limits), p, y, np.empty_like(lanes.curve))
        failed, derivative = ~(error <= 1), stages[-1]
        for new, old in zip(
            (t, y, derivative, curve),
            (lanes.t, lanes.y, lanes.derivative, lanes.curve),
            strict=True,
        ):
            np.copyto(new, old, where=failed)
        if self.follows_troughs:
            lanes.floors[y > lanes.floors] = 1e-290
        h = h * np.fmax(np.minimum(0.85 / np.sqrt(np.sqrt(np.sqrt(error))), 6.0), 0.2)
        return replace(lanes, t=t, h=h, y=y, derivative=derivative, curve=curve)

    def work(self, lanes: Lanes) -> float:
        return self.method.cost * (_OVERHEAD + len(lanes.t))

    def is_lost(self, lanes: Lanes) -> Marks:
        is_negative = (lanes.y[: self.people] < -lanes.floors[: self.people]).any(axis=0)
        lost: Marks = is_negative | ~(lanes.t + lanes.h > lanes.t)
        return lost

    def restart(self, lanes: Lanes, arrived: Marks) -> None:
        """Takes the points that have arrived at a stop through its changes."""
        times = lanes.stops[: len(self.course.model.events)]
        self.course.change(np.where(arrived, lanes.t, np.nan), times, lanes.parameters, lanes.y)
        self._open_segments(lanes, arrived)

    def _open_segments(self, lanes: Lanes, marks: Marks) -> None:
        t, y, p = lanes.t[marks], lanes.y[:, marks], list(lanes.parameters[:, marks])
        stop = np.minimum(next_after(lanes.stops[:, marks], t), self.course.t_end)
        margin = np.minimum(1e-14 * np.maximum(np.abs(t), np.abs(stop)), (stop - t) / 2)
        derivative = self.method.derivative(t + margin, p, y, np.empty_like(y))
        lanes.stop[marks], lanes.limits[:, marks], lanes.derivative[:, marks] = (
            stop,
            [t + margin, stop - margin],
            derivative,
        )
        lanes.curve[:, marks] = self.method.wanted(t + margin, p, y, lanes.curve[:, marks])
        fastest = np.where(y > 0, np.abs(derivative / y), 0.0).max(axis=0)
        lanes.h[marks] = np.fmin(0.1 / fastest, (self.course.t_end - self.course.t_start) / 100)


def _can_recur(model: System) -> bool:
    """Whether a compartment that has all but emptied could grow again."""
    routes = [(flow.source, flow.target) for flow in model.transfers]
    has_births = any(source is None and target is not None for source, target in routes)
    classes = strong_components(range(len(model.compartments)), edges_of(routes))
    has_cycle = len(classes) < len(model.compartments)
    return bool(model.events) or "time" in model.uses or has_births or has_cycle
''',

'sir_xl_bundle.solver.ode.changes': '''"""The rule by which timed changes act, on one point or on many."""

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from sir_xl_bundle.solver.expression.ast import Node
from sir_xl_bundle.solver.model.system import Event
from sir_xl_bundle.solver.table import Floats

# Less than this share of the largest column below zero is round-off, as in S - 0.9*S - 0.1*S.
ROUND_OFF = 1e-11
# What can be wrong with a change. A sound one has 0.
NO_VALUE, NEGATIVE, SECOND_VALUE = 1, 2, 4
_EVERYWHERE = repeat(True)


def apply_changes(
    events: Sequence[Event],
    values: Iterable[Any],
    parameters: Floats,
    columns: Floats,
    due: Iterable[Any] = _EVERYWHERE,
) -> list[Any]:
    """Sets each event's target in place where it is `due`, and returns the sum of its faults.

    The events act together, so the `values` are worked out before any of them.
    """
    lowest, faults, taken = -ROUND_OFF * columns.max(axis=0, initial=0.0), [], dict[Node, Any]()
    for event, value, is_due in zip(events, values, due, strict=False):
        is_state, row = event.target.kind == "state", int(event.target.value)
        table, is_formula = columns if is_state else parameters, bool(event.value.parts)
        if is_state and is_formula and not event.signed:
            value = np.where(value > lowest, np.maximum(value, 0.0), value)
        fault = NO_VALUE * ~np.isfinite(value) + NEGATIVE * (not event.signed) * (value < 0)
        if event.target in taken:
            fault += SECOND_VALUE * (taken[event.target] & ((table[row] != value) | is_formula))
        table[row] = np.where(is_due, value, table[row])
        taken[event.target] = is_due | taken.get(event.target, False)
        faults.append(fault * is_due)
    return faults
''',

'sir_xl_bundle.solver.ode.course': '''"""The course of one run: where it starts, its timed changes, and the segments between them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.expression.ast import STATES, kinds
from sir_xl_bundle.solver.expression.evaluation import Point
from sir_xl_bundle.solver.limits import MAX_RESTARTS
from sir_xl_bundle.solver.model.checks import calendar, errors
from sir_xl_bundle.solver.model.system import Event, System
from sir_xl_bundle.solver.ode import changes
from sir_xl_bundle.solver.ode.segments import Segment, Splitter, too_many_switches
from sir_xl_bundle.solver.table import Floats


class Course:
    """`values` replace the model's own parameters. `first` is the start, after any changes then."""

    def __init__(
        self, splitter: Splitter, t_start: float, t_end: float, values: Sequence[float] = ()
    ) -> None:
        self.splitter, self.model = splitter, splitter.model
        self.t_start, self.t_end, self.span = float(t_start), float(t_end), t_end - t_start
        self.values = values
        splitter.refill()
        self.first = self.model.start(self.t_start, values)
        self.moments = _moments(self.model, self.first)
        for time, events in self.moments.items():
            if time <= t_start:
                self.first = self.changed(self.first, events, early=time < t_start)
        self.state = np.array(self.first.columns, dtype=float)
        self.edges = [self.t_start, *(t for t in self.moments if t_start < t < t_end), self.t_end]
        self._settings: dict[float, Sequence[float]] = {}
        self._segments: dict[tuple[float, ...], list[Segment]] = {}

    def segments(self, state: Floats) -> Iterator[Segment]:
        """The caller moves `state` through each segment, in place; changes then act on it."""
        parameters, count = self.first.parameters, 0
        self._settings = {-np.inf: parameters}
        for start, end in pairwise(self.edges):
            segments = self.between(start, end, parameters)
            if (count := count + len(segments)) > MAX_RESTARTS + 1:
                raise too_many_switches()
            yield from segments
            if end in self.moments:
                before = self.model.point(parameters, end, state.tolist())
                after = self.changed(before, self.moments[end])
                parameters, state[:] = after.parameters, after.columns
                self._settings[end] = parameters

    def parameters_at(self, times: Floats) -> Floats:
        """A row for each parameter, as the latest run had it."""
        periods = np.searchsorted(list(self._settings), times, "right") - 1
        return np.array(list(self._settings.values()))[periods].T

    def between(self, start: float, end: float, parameters: Sequence[float]) -> list[Segment]:
        key = (start, *parameters)
        if key not in self._segments:
            self._segments[key] = self.splitter.split(start, end, parameters, start == self.t_start)
        return self._segments[key]

    def rows(self, times: Floats, advance: Callable[[Segment, Floats, Floats], Floats]) -> Floats:
        """advance(segment, state, elapsed) gives the rows within one segment.

        A row at the time of a change shows the state after it.
        """
        state = self.state.copy()
        rows, done = np.empty((len(times), len(state))), 0
        for segment in self.segments(state):
            ready, length = int(times.searchsorted(segment.end)), segment.end - segment.start
            elapsed = np.append(np.clip(times[done:ready] - segment.start, 0.0, length), length)
            reached = advance(segment, state, elapsed)
            rows[done:ready], state[:], done = reached[:-1], reached[-1], ready
            if done == len(times):
                break
        rows[done:] = state
        return rows

    def changed(self, before: Point, events: Sequence[Event], early: bool = False) -> Point:
        """Refuses the first of the events that cannot act. `early` ones precede t_start."""
        parameters, columns = np.array(before.parameters, float), np.array(before.columns, float)
        values = [before.value_or_nan(event.value) for event in events]
        faults = changes.apply_changes(events, values, parameters, columns)
        for event, fault in zip(events, faults, strict=True):
            if early and (event.target.kind == "state" or kinds(event.value) & STATES):
                raise InvalidInput(
                    f"{event.place} acts on people before t_start ({self.t_start:.10g}), when "
                    "their numbers are not known. Delete the row, or use an earlier t_start."
                )
            if fault:
                raise InvalidInput(_what_is_wrong(event, fault, before))
        return self.model.point(parameters.tolist(), before.t, columns.tolist())


def checked_course(model: System, t_start: float, t_end: float, exact: bool = True) -> Course:
    """An `exact` method cannot land on an instant, as a fixed step can."""
    calendar.check_times(model, t_start, t_end)
    if exact:
        errors.refuse_instants(model)
    return Course(Splitter(model), t_start, t_end)


def _moments(model: System, start: Point) -> dict[float, list[Event]]:
    """In order of time."""
    moments = defaultdict(list)
    for event in model.events:
        if fault := start.fault(event.time):
            raise InvalidInput(f"the time in {event.place} {fault}. Check its formula.")
        moments[start.value(event.time)].append(event)
    return dict(sorted(moments.items()))


def _what_is_wrong(event: Event, fault: int, before: Point) -> str:
    if fault & changes.NO_VALUE:
        return f"the value in {event.place} {before.fault(event.value)}. Check its formula."
    if fault == changes.SECOND_VALUE:
        return f"{event.place} gives {quoted(event.name)} a second value at one time. Keep one."
    name, value = event.name[:16], before.value(event.value)
    remedy = (
        f"The value is the new {name}: to take out up to 100, write {name} - MIN({name},100)."
        if event.target.kind == "state"
        else "Enter zero or a positive number."
    )
    return f"{event.place} makes {quoted(event.name, 16)} {value:.6g}. {remedy}"
''',

'sir_xl_bundle.solver.ode.faults': '''"""Says which flow is to blame when a model cannot be solved."""

from collections.abc import Sequence
from typing import NoReturn

from sir_xl_bundle.solver.errors import IntegrationFailed
from sir_xl_bundle.solver.expression.evaluation import Point
from sir_xl_bundle.solver.expression.operators import state_tests
from sir_xl_bundle.solver.model.system import System, Transfer

# A test whose two sides are this close, as a share of their size or of the population, is on edge.
_ON_EDGE = 2e-3
_NEARLY_EMPTY = 1e-7


def rate_fault(
    model: System, parameters: Sequence[float], advice: str, t: float, columns: Sequence[float]
) -> NoReturn:
    """Raises the error for the first flow whose rate cannot be worked out."""
    flow, reason = _culprit(model, model.point(parameters, t, columns))
    raise IntegrationFailed(
        f"the rate of {model.describe(flow)} {reason or 'overflows'} at t = {t:.8g}. "
        f"Check the rate and its values{advice}."
    )


def fastest_flow(model: System, point: Point) -> str:
    return model.describe(_culprit(model, point)[0])


def refuse_flipping(model: System, point: Point) -> None:
    """For a solver that has stalled at `point`."""
    floor = _NEARLY_EMPTY * max(point.columns)
    for flow in model.transfers:
        for test in state_tests(flow.rate):
            left, right = map(point.value_or_nan, test.parts)
            if abs(left - right) <= _ON_EDGE * max(abs(left), abs(right)) + floor * (
                left * right == 0
            ):
                raise IntegrationFailed(
                    f"the rate of {model.describe(flow)} flips on and off without end from "
                    f't = {point.t:.4g}. Set method to "RK4" with a small dt, or switch '
                    "gradually: (1+TANH(I-100))/2 in place of I>100."
                )


def drained(model: System, compartment: int, t: float) -> IntegrationFailed:
    name = model.compartments[compartment][:20]
    return IntegrationFailed(
        f"{name} is empty at t = {t:.8g}, but a flow still drains it. Make that rate fall to "
        f"zero with {name}: for a flow of 10, write MIN(10, 100*{name})."
    )


def _culprit(model: System, point: Point) -> tuple[Transfer, str | None]:
    """The first flow that fails, and why; or else the largest."""
    for flow in model.transfers:
        if fault := point.fault(flow.rate):
            return flow, fault
    return max(model.transfers, key=lambda flow: abs(point.value(flow.rate))), None
''',

'sir_xl_bundle.solver.ode.fixed_step': '''"""Forward Euler (order 1) and classical Runge-Kutta (order 4), for any model."""

import math
import re
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.errors import IntegrationFailed, InvalidInput
from sir_xl_bundle.solver.expression.codegen import SCALAR_SCOPE, define
from sir_xl_bundle.solver.expression.evaluation import FAULTS
from sir_xl_bundle.solver.limits import MAX_FIXED_STEPS
from sir_xl_bundle.solver.table import Derivative, Floats
from sir_xl_bundle.solver.times import span

# One step of size h from the state x at time `now`. Each stage has where it samples the rates, and
# the last entry the new x, with # for a column's number. The stages' derivatives are a, b, c and d.
_SCHEMES = {
    "EULER": ([("now", "x#")], "x# + h * a#"),
    "RK4": (
        [
            ("now", "x#"),
            ("now + half", "x# + half * a#"),
            ("now + half", "x# + half * b#"),
            ("now + h", "x# + h * c#"),
        ],
        "x# + sixth * (a# + 2.0 * (b# + c#) + d#)",
    ),
}
FIXED_STEP_METHODS = tuple(_SCHEMES)

# Steps between checks for overflow; it also bounds the memory of a long run.
_BLOCK = 16_384


class Overflowed(IntegrationFailed):
    """The steps were too long for the rates, and the numbers grew without bound."""


class Rates(NamedTuple):
    """A model's rates as source, to be written into the loop: a call costs more than they do.

    `lines` and `derivatives` use t, the columns y0, y1..., the flows f0, f1... and `constants`.
    """

    constants: tuple[str, ...]
    lines: tuple[str, ...]
    derivatives: tuple[str, ...]


@dataclass(frozen=True)
class Steps:
    """Step k goes from times[k] to times[k + 1]; sizes[k] is its length without round-off."""

    dt: float
    times: Floats
    sizes: Floats

    @property
    def slack(self) -> float:
        """How far a time may be from a step and still be on it."""
        return _slack(self.times[0], self.times[-1], self.dt)


def count_steps(t_start: float, t_end: float, dt: float) -> float:
    """The number of steps, as a float since an absurd dt can make it infinite."""
    steps = (span(t_start, t_end) - _slack(t_start, t_end, dt)) / checks.positive("dt", dt)
    return max(1.0, float(np.ceil(steps)))


def plan_steps(t_start: float, t_end: float, dt: float, most: int = MAX_FIXED_STEPS) -> Steps:
    count = count_steps(t_start, t_end, dt)
    if count > most:
        raise InvalidInput(
            f"dt is {dt:g}, which takes {count:.4g} steps; the limit is {most:,}. "
            f"Use a dt above {1.01 * (t_end - t_start) / most:.3g}, or an earlier t_end."
        )
    times = np.append(t_start + dt * np.arange(count), t_end)
    sizes = np.full(int(count), float(dt))
    remainder = (t_end - t_start) - (count - 1) * dt
    if count == 1 or remainder < dt - _slack(t_start, t_end, dt):
        sizes[-1] = remainder
    return Steps(dt, times, sizes)


def march(
    method: str,
    rates: Rates,
    constants: Sequence[Any],
    state: Sequence[float],
    steps: Steps,
    wanted: NDArray[np.bool_],
    checked: Derivative | None = None,
) -> Floats:
    """The state at each of the steps' times that `wanted` marks.

    Steps that fail are taken again through `checked`, which can say which rate is to blame.
    """
    loop, size = _loop(method, rates), len(state)
    kept = array("d", state if wanted[0] else ())
    odd = {0, 1, len(steps.sizes) - 1, len(steps.sizes)}  # only the first and last may be short
    for first, last in pairwise(sorted(odd | {*range(0, len(steps.sizes), _BLOCK)})):
        starts, h = steps.times[first:last].tolist(), float(steps.sizes[first])
        marks = wanted[first + 1 : last + 1].tolist()
        try:
            reached = loop(state, h, starts, marks, kept.extend, *constants)
        except FAULTS:
            reached = [math.nan]
        if not all(map(math.isfinite, reached)):
            if checked:
                loop, constants = _loop(method, _calling(size)), [checked]
            time = _first_failure(loop, constants, state, h, starts)
            raise Overflowed(
                f"the numbers overflowed at t = {time:.10g} "
                f"because dt ({steps.dt:g}) is too large for these rates. Use a smaller dt."
            )
        state = reached
    return np.frombuffer(kept).reshape(-1, size)


def _first_failure(
    loop: Callable[..., Any],
    constants: Sequence[Any],
    state: Sequence[float],
    h: float,
    starts: list[float],
) -> float:
    for start in starts:
        state = loop(state, h, [start], [False], None, *constants)
        if not all(map(math.isfinite, state)):
            break
    return start


def _calling(size: int) -> Rates:
    derivatives = tuple(f"s{k}" for k in range(size))
    columns = ", ".join(f"y{k}" for k in range(size))
    return Rates(
        ("checked",), (f"[{', '.join(derivatives)}] = checked(t, {columns})",), derivatives
    )


def _slack(t_start: float, t_end: float, dt: float) -> float:
    round_off = 4 * math.ulp(max(abs(t_start), abs(t_end)))
    return min(1e-9 * dt + round_off, dt / 4)


@lru_cache(maxsize=8)
def _loop(method: str, rates: Rates) -> Callable[..., Any]:
    stages, update = _SCHEMES[method]
    columns, source = range(len(rates.derivatives)), "\\n".join([*rates.lines, *rates.derivatives])
    read = [k for k in columns if re.search(rf"\\by{k}\\b", source)]
    uses_time = bool(re.search(r"\\bt\\b", source))
    step = []
    # A derivative that is one flow, or minus one, needs no variable of its own.
    alone = [re.fullmatch(r"(-?)(f[0-9]+)", derivative) for derivative in rates.derivatives]

    def moved(formula: str, k: int) -> str:
        if not (match := alone[k]):
            return formula.replace("#", str(k))
        formula = re.sub(r"\\b([a-d])#", rf"{match[2]}\\1", formula).replace("#", str(k))
        return formula.replace("+", match[1] or "+", 1)

    for letter, (time, sample) in zip("abcd", stages, strict=False):
        lines = [
            *rates.lines,
            *(f"{letter}{k} = {rates.derivatives[k]}" for k in columns if not alone[k]),
        ]
        lines = [re.sub(r"\\bf[0-9]+\\b", rf"\\g<0>{letter}", line) for line in lines]
        step += [f"t = {time}"] * uses_time
        if sample == "x#":
            step += [re.sub(r"\\by(?=[0-9])", "x", line) for line in lines]
        else:
            step += [*(f"y{k} = {moved(sample, k)}" for k in read), *lines]
    state = "".join(f"x{k}, " for k in columns)
    step += [*(f"x{k} = {moved(update, k)}" for k in columns), f"if mark: keep(({state}))"]
    lines = [
        f"def march(state, h, starts, marks, keep, {', '.join(rates.constants)}):",
        f"({state}), half, sixth = state, h / 2, h / 6",
        "for now, mark in zip(starts, marks):" if uses_time else "for mark in marks:",
        *(f"    {line}" for line in step),
        f"return {state}",
    ]
    return define("\\n    ".join(lines), SCALAR_SCOPE | {"zip": zip})
''',

'sir_xl_bundle.solver.ode.fixed_step_run': '''"""Solves a model with EULER or RK4."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.limits import MAX_FIXED_STEPS
from sir_xl_bundle.solver.ode import faults, fixed_step, right_hand_side
from sir_xl_bundle.solver.ode.course import Course
from sir_xl_bundle.solver.ode.fixed_step import Steps
from sir_xl_bundle.solver.ode.segments import Segment
from sir_xl_bundle.solver.table import Floats

# A model of up to this many nodes gets the full number of steps; a larger one, the same work.
_NODES_AT_FULL_STEPS = 30


def solve_fixed(method: str, course: Course, times: Floats, dt: float) -> Floats:
    model = course.model
    most = MAX_FIXED_STEPS * _NODES_AT_FULL_STEPS // max(model.size, _NODES_AT_FULL_STEPS)
    steps = fixed_step.plan_steps(course.t_start, course.t_end, dt, most)
    for time in times[_off_step(steps, times)][:1]:
        raise InvalidInput(
            f"timesteps asks for t = {time:.8g}, which is not on a step of dt = {dt:g}. "
            f"Set timesteps to {len(steps.times):,} for every step, or list times on steps."
        )
    outputs = _nearest(steps, times)
    wanted = np.zeros(len(steps.times), dtype=bool)
    wanted[outputs] = True
    rates, bind = right_hand_side.for_fixed_steps(model), right_hand_side.plain(model, clip=False)
    state, rows = course.state.copy(), []
    for segment in course.segments(state):
        piece, first = steps_within(steps, segment)
        if len(piece.sizes):
            marks = wanted[first : first + len(piece.times)].copy()
            marks[0] &= piece.times[0] == steps.times[first]
            marks[-1] = True
            fault = partial(faults.rate_fault, model, segment.parameters, ", or use a smaller dt")
            constants = segment.earliest, segment.latest, *segment.parameters
            checked = bind(0.0, segment.earliest, segment.latest, fault, *segment.parameters)
            marched = fixed_step.march(
                method, rates, constants, state.tolist(), piece, marks, checked
            )
            rows.append(marched[:-1])
            state[:] = marched[-1]
    return np.concatenate([*rows, state[None, :]])[np.flatnonzero(wanted).searchsorted(outputs)]


def _nearest(steps: Steps, times: Floats) -> NDArray[np.intp]:
    after = steps.times.searchsorted(times).clip(1, len(steps.times) - 1)
    return np.where(times - steps.times[after - 1] < steps.times[after] - times, after - 1, after)


def _off_step(steps: Steps, times: Floats) -> NDArray[np.bool_]:
    return np.abs(steps.times[_nearest(steps, times)] - times) > steps.slack


def steps_within(steps: Steps, segment: Segment) -> tuple[Steps, int]:
    """A segment's steps, and the number of the time at or before its start.

    An edge between two steps cuts that step in two. The others keep their times.
    """
    edges = np.array([segment.start, segment.end])
    cuts = _off_step(steps, edges)
    first, last = np.where(cuts, steps.times.searchsorted(edges) - [1, 0], _nearest(steps, edges))
    times, sizes = steps.times[first : last + 1].copy(), steps.sizes[first:last].copy()
    times[[0, -1]] = np.where(cuts, edges, times[[0, -1]])
    if cuts[0]:
        sizes[0] = times[1] - times[0]
    if cuts[1]:
        sizes[-1] = times[-1] - times[-2]
    return Steps(steps.dt, times, sizes), int(first)
''',

'sir_xl_bundle.solver.ode.jacobian': '''"""A model's time derivatives as formulas, and the exact Jacobian of its rates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sir_xl_bundle.solver.expression.ast import ZERO, Node, added, minus, state
from sir_xl_bundle.solver.expression.derivative import Tangents
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import arrays
from sir_xl_bundle.solver.table import Floats


def time_derivatives(model: System) -> list[Node]:
    sums: list[list[Node]] = [[] for _ in model.columns]
    for flow in model.transfers:
        for column, step in flow.effects:
            sums[column].append(flow.rate if step > 0 else minus(flow.rate))
    return list(map(added, sums))


class RateJacobian:
    """d(rate of each flow) / d(each of the `wanted` columns)."""

    def __init__(self, model: System, wanted: Sequence[int]) -> None:
        size = len(model.columns)
        moves = [state(size + wanted.index(k)) if k in wanted else ZERO for k in range(size)]
        tangents = Tangents(moves, len(model.compartments))
        nodes = [tangents.of(flow.rate) for flow in model.transfers]
        self._function = arrays.formulas(nodes, len(model.compartments))
        self._directions = np.eye(len(wanted))[:, :, None]

    def at(self, t: float, parameters: Sequence[Any], columns: Floats) -> Floats:
        """For `columns` of shape (columns, points), the shape is (points, flows, wanted)."""
        values = self._function(t, parameters, [*columns, *self._directions])
        return arrays.stacked(values, (len(self._directions), columns.shape[1])).transpose(2, 0, 1)
''',

'sir_xl_bundle.solver.ode.lsoda': '''"""PRECISE for any model: LSODA under purely relative error control.

A compartment whose every flow is proportional to it, as I's are in most epidemic models, is
solved as its logarithm, so that no trough is too deep. This runs in compiled code from start
to end; when anything goes wrong the monitored solver takes over, and says what.
"""

import math
import operator
import warnings
from functools import partial

import numpy as np

from sir_xl_bundle.solver.errors import IntegrationFailed
from sir_xl_bundle.solver.expression.evaluation import FAULTS
from sir_xl_bundle.solver.expression.operators import COMPARISONS, state_tests
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import monitored, right_hand_side
from sir_xl_bundle.solver.ode.course import Course
from sir_xl_bundle.solver.ode.lsoda_run import Run
from sir_xl_bundle.solver.ode.scipy_methods import Budget
from sir_xl_bundle.solver.ode.segments import Segment
from sir_xl_bundle.solver.table import Floats

# Step errors add up, so a run that proves long is made again at the tighter tolerance.
_TOLERANCE = 1e-10
_LONG_RUN = 1500
_LONG_RUN_TOLERANCE = 5e-13
# A logarithm needs an absolute tolerance alone, but LSODA refuses an rtol below 100 epsilons.
_LEAST_RTOL = 3e-14
# About a second's work for a small model. One of this many nodes costs twice as much.
_EVALUATIONS = 800_000
_NODES_PER_OVERHEAD = 60
# LSODA can stick for good where a rate jumps with the state, as IF(S>0, ...) does. Such a model
# goes sooner to the monitored solver, and there to a one-step method, which does not stick.
_SWITCHING_SHARE = 0.2

# Absolute tolerances, as shares of the smallest initial compartment. One that people leave can
# fall through a trough and matter again; one that they only enter cannot.
_TROUGH_FLOOR = 1e-250
_PLAIN_FLOOR = 1e-18
# This one is a share of the largest.
_SWITCH_FLOOR = 1e-13
# A smooth pulse in t, unlike a switch, is noticed only if a step lands on it.
_FEWEST_STEPS_WITH_T = 500

# What a typical run of the monitored solver is worth, in evaluations of the fast one.
_COST_OF_MONITORING = 40_000

_REMEDY = "Look for a rate that grows without limit, or use an earlier t_end."


class GaveUp(Exception):
    """The fast solver cannot vouch for its answer. If it ran out of work, it says when."""

    def __init__(self, worked_until: float | None = None) -> None:
        self.worked_until = worked_until


class PreciseSolver:
    """`spent` counts the evaluations of all its runs, each of which is worth `cost`."""

    def __init__(self, model: System) -> None:
        self.model = model
        self.cost = 1 + model.size / _NODES_PER_OVERHEAD
        self.proportional = [
            k for k in range(len(model.compartments)) if model.is_factor(k, inflows=True)
        ]
        sources = {flow.source for flow in model.transfers}
        self.left = [k in sources for k in range(len(model.columns))]
        compares = not model.uses.isdisjoint(COMPARISONS)
        self.switching = [flow for flow in model.transfers if compares and state_tests(flow.rate)]
        self.spent = 0.0

    def solve(self, course: Course, times: Floats) -> Floats:
        """Every value to 1e-6 relative."""
        allowed = _EVALUATIONS / self.cost
        if self.switching:
            allowed *= _SWITCHING_SHARE
        budget = Budget(allowed)
        try:
            rows = self.solve_fast(course, times, _TOLERANCE, budget)
            spent = allowed - budget.left
            if spent <= _LONG_RUN:
                return rows
            try:
                return self.solve_fast(course, times, _LONG_RUN_TOLERANCE, Budget(allowed))
            except GaveUp:
                # A tighter run usually costs under four times as much. If there was room for that,
                # round-off stopped it, and not a span long enough to spoil the first answer.
                if 4 * spent < allowed:
                    return rows
                raise
        except GaveUp as failure:
            return self._take_over(course, times, failure.worked_until)

    def _take_over(self, course: Course, times: Floats, worked_until: float | None) -> Floats:
        try:
            return self.solve_monitored(course, times)
        except monitored.Stuck as stuck:
            # A run that got almost nowhere was held up by its rates, and not by its length.
            if worked_until is None or worked_until - course.t_start < 1e-6 * course.span:
                raise IntegrationFailed(f"{stuck} {_REMEDY}") from None
            enough = course.t_start + float(f"{(worked_until - course.t_start) / 5:.1g}")
            raise IntegrationFailed(
                f"the run is too long: the solver used up its work by t = {worked_until:.6g}. "
                f"Set t_end to {enough:.6g} or less, and start another run from the last row."
            ) from None

    def solve_fast(
        self, course: Course, times: Floats, tolerance: float, budget: Budget, troughs: bool = True
    ) -> Floats:
        """Without `troughs`, only logarithms are followed far below the initial values."""
        from scipy.integrate import ODEintWarning

        floors = np.where(self.left, _TROUGH_FLOOR if troughs else _PLAIN_FLOOR, _PLAIN_FLOOR)
        plain_atol = np.maximum(floors * monitored.seed_of(course.state), 1e-300)
        shallow = _PLAIN_FLOOR * monitored.seed_of(course.state)
        self._allow_for_switches(plain_atol, course)
        longest = course.span / _FEWEST_STEPS_WITH_T if "time" in self.model.uses else 0.0
        # Each value with its logarithm, which outlives a fall below the smallest float.
        carried: dict[int, tuple[float, float]] = {}

        def advance(segment: Segment, state: Floats, elapsed: Floats) -> Floats:
            start, rtol, atol = state.copy(), np.full(len(state), tolerance), plain_atol.copy()
            logged = []
            for k in self.proportional:
                value, logarithm = carried.pop(k, (None, 0.0))
                if value == state[k] or state[k] > 0:
                    start[k] = logarithm if value == state[k] else math.log(state[k])
                    atol[k], rtol[k] = tolerance, _LEAST_RTOL
                    logged.append(k)
            fuel = iter(range(int(budget.left) - monitored.RESTART_COST))
            empty = partial(_vet_negative, -monitored.ROUND_OFF * float(state.max()))
            limits = segment.start, segment.earliest, segment.latest
            bind = self.model.compiled(right_hand_side.logarithmic, tuple(logged))
            derivative = bind(*limits, fuel.__next__, empty, *segment.parameters)
            run = Run(derivative, rtol, atol, longest)
            try:
                now = 0.0
                if segment.start == course.t_start:
                    now, start = run.opening(start, logged, shallow, elapsed)
                rows = run.rows(start, now, np.maximum(elapsed, now))
            except right_hand_side.OutOfWork as end:
                raise GaveUp(*end.args) from None
            except (*FAULTS, ODEintWarning):
                raise GaveUp from None
            finally:
                self.spent += budget.left - operator.length_hint(fuel)
                budget.left = operator.length_hint(fuel)
            logarithms = rows[:, logged]
            if not np.isfinite(rows).all() or (logarithms > right_hand_side.LARGEST_LOG).any():
                raise GaveUp
            rows[:, logged] = np.exp(logarithms)
            carried.update((k, (rows[-1, k], logarithms[-1, j])) for j, k in enumerate(logged))
            rows[: elapsed.searchsorted(0.0, "right")] = state
            return rows

        with (
            warnings.catch_warnings(action="error", category=ODEintWarning),
            np.errstate(all="ignore"),
        ):
            return course.rows(times, advance)

    def solve_monitored(self, course: Course, times: Floats) -> Floats:
        """Only a compartment that can never reach zero keeps its purely relative control."""
        state = course.state
        atol = np.full(len(state), max(1e-14 * monitored.seed_of(state), 1e-300))
        for k in range(len(self.model.compartments)):
            if state[k] > 0 and self.model.is_factor(k, inflows=False):
                atol[k] = 1e-100 * atol[k] + 1e-300
        self._allow_for_switches(atol, course)
        self.spent += _COST_OF_MONITORING
        method = "DOP853" if self.switching else "LSODA"
        return monitored.solve_monitored(method, course, times, 1e-11, atol)

    def _allow_for_switches(self, atol: Floats, course: Course) -> None:
        """No step is short enough to cross IF(I>100, ...) into a column that is still exactly 0."""
        for flow in self.switching:
            if course.first.value_or_nan(flow.rate) == 0:
                empty = [k for k, _ in flow.effects if course.state[k] == 0]
                atol[empty] = np.maximum(atol[empty], _SWITCH_FLOOR * course.state.max())


def _vet_negative(round_off: float, value: float) -> float:
    if value < round_off:
        raise GaveUp
    return 0.0
''',

'sir_xl_bundle.solver.ode.lsoda_run': '''"""LSODA within one segment, and a quick way out of a start with empty compartments."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sir_xl_bundle.solver.table import Floats

# The derivative's own budget ends a run first.
_MOST_STEPS = 1_000_000
# The opening of a run lasts until something has changed by about this share of itself.
_OPENING = 0.1
# In floors: those tried in turn for the opening. A deeper one costs more.
_OPENING_DEPTHS = (1.0, 1e-9)
# In floors: a millionth of the smallest initial compartment.
_NUDGE = 1e12
# As a share of the segment, in case the rates gather speed.
_LONGEST_OPENING = 0.002


class Run(NamedTuple):
    """No step is longer than `longest`, unless that is 0."""

    derivative: Callable[..., Any]
    rtol: Floats
    atol: Floats
    longest: float

    def rows(self, start: Floats, now: float, times: Floats) -> Floats:
        from scipy.integrate import odeint

        rows: Floats = odeint(
            self.derivative,
            start,
            np.append(now, times),
            rtol=self.rtol,
            atol=self.atol,
            tcrit=times[-1:],
            h0=self._first_step(start, now, times[-1] - now),
            hmax=self.longest,
            mxstep=_MOST_STEPS,
        )
        return rows[1:]

    def opening(
        self, start: Floats, logged: list[int], floor: float, times: Floats
    ) -> tuple[float, Floats]:
        """A time before any of `times` at which empty compartments have filled, and the state then.

        Following one up from 1e-250 takes most of a run's work, and makes the model look stiff.
        So they begin under a shallow `floor`. If any is left near that, the start is returned.
        """
        empty = (start == 0) & (self.atol < floor)
        if not empty.any():
            return 0.0, start
        # An error of the floor's size must have no time to grow.
        pace = self._pace(start, logged, empty, _NUDGE * floor)
        brief = min(_OPENING / pace, _LONGEST_OPENING * times[-1], times[times > 0][0] / 2)
        for depth in _OPENING_DEPTHS if brief > 0 else ():
            shallow = self._replace(atol=np.where(empty, depth * floor, self.atol))
            (state,) = shallow.rows(start, 0.0, np.array([brief]))
            if ((state == 0) | (state * self.rtol > shallow.atol))[empty].all():
                return float(brief), state
        return 0.0, start

    def _pace(
        self, start: Floats, logged: list[int], empty: NDArray[np.bool_], nudge: float
    ) -> np.float64:
        """The fastest change per person, of a column or of a few people put in the empty ones."""
        rates, sizes = np.array(self.derivative(start, 0.0)), start.copy()
        sizes[logged] = 1.0
        responses = (self.derivative(start + nudge * empty, 0.0) - rates) / nudge
        return np.float64(np.abs([*(rates / sizes)[sizes > 0], *responses[empty]]).max())

    def _first_step(self, state: Floats, now: float, length: float) -> float:
        """LSODA's own estimate overflows at so small an atol. It lengthens a short step quickly."""
        allowed = self.rtol * np.abs(state) + self.atol
        fastest = float((np.abs(self.derivative(state, now)) / allowed).max())
        if not fastest * length > 1e6:
            return length * 1e-6
        return max(float(np.sqrt(length / fastest)) * 1e-3, 1e-300)
''',

'sir_xl_bundle.solver.ode.matrix_form': '''"""A large model's derivative as a few operations on arrays.

Formulas of one shape, as each group's copy of a rate is, are worked out together. Sums become a
matrix times a vector, so MIX is one product and the net flows are another. None of the user's
text is in the source.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from sir_xl_bundle.solver.expression.ast import MIX, ONE, Node, added, memoized, positions_in, state, times
from sir_xl_bundle.solver.expression.codegen import (
    ARRAY_SCOPE,
    SCALAR_SCOPE,
    ArrayWriter,
    define,
    scalar_source,
)
from sir_xl_bundle.solver.expression.evaluation import Point
from sir_xl_bundle.solver.table import Floats

# The shapes of formulas that use no column.
_CONSTANT, _TIMED = "constant", "timed"
_STATELESS = frozenset({_CONSTANT, _TIMED})
_SUMS = ("sum", "minus", "total", MIX)
_LEAF_SHAPES = {
    "number": _CONSTANT,
    "parameter": _CONSTANT,
    "time": _TIMED,
    "state": "state",
    "total": "sum",
}


class _Matrix(NamedTuple):
    """Each term adds its sign times its coefficient to one cell, counted along the rows."""

    shape: tuple[int, ...]
    cells: Sequence[int]
    signs: Sequence[int]
    coefficients: Sequence[Node]

    def at(self, point: Point) -> Floats:
        terms = np.multiply(self.signs, list(map(point.value_or_nan, self.coefficients)))
        cells = np.bincount(self.cells, terms, math.prod(self.shape))
        return np.asarray(cells, float).reshape(self.shape)


class MatrixForm:
    """`operations` is how many NumPy calls one evaluation of the formulas takes."""

    def __init__(self, formulas: Sequence[Node], in_total: int) -> None:
        writer = _Writer(in_total)
        result = writer.sums(formulas)
        lines = [*writer.lines, f"return finite({result})"]
        self.operations = len(lines)
        self._matrices, self._timed = writer.matrices, writer.timed
        self._values = define(
            "\\n    ".join(["def values(y, timed, c):", *lines]),
            ARRAY_SCOPE | writer.indices | {"finite": _finite, "joined": np.concatenate},
        )
        used = [f"p{k} = p[{k}]" for k in sorted(positions_in(self._timed, "parameter"))]
        sources = "".join(f"{scalar_source(node, {})}, " for node in self._timed)
        self._at_time = define(
            "\\n    ".join(["def timed(t, p):", *used, f"return ({sources})"]), SCALAR_SCOPE
        )

    def bound(self, parameters: Sequence[float]) -> Callable[[float, Floats], Floats]:
        """values(t, columns) raises one of FAULTS unless it met only finite numbers."""
        constants = [matrix.at(Point(parameters)) for matrix in self._matrices]
        values, at_time = self._values, self._at_time
        if self._timed:
            return lambda t, y: values(y, np.array(at_time(t, parameters), float), constants)
        return lambda t, y: values(y, None, constants)


def _finite(values: Floats) -> Floats:
    """The quickest test. It also refuses numbers above 1e154, which costs only time."""
    if not values.dot(values) < math.inf:
        raise FloatingPointError
    return values


class _Writer(ArrayWriter):
    """Each line is a vector, with an element for each of several formulas."""

    def __init__(self, in_total: int) -> None:
        super().__init__(in_total)
        self.matrices: list[_Matrix] = []
        self.timed: list[Node] = []
        self.indices: dict[str, Any] = {}
        self._everyone = added(map(state, range(in_total)))
        self._vectors: dict[tuple[int, ...], tuple[Sequence[Node], str]] = {}
        self._compound_shape = memoized(self._shape_of_parts)

    def sums(self, nodes: Sequence[Node]) -> str:
        """Any formulas, as a matrix of constants times a vector of what moves in their terms."""
        terms = [(row, *term) for row, node in enumerate(nodes) for term in self._terms(node, 1)]
        rows, signs, coefficients, moving = zip(*terms, strict=True)
        keys = list(map(_identity, moving))
        alike: dict[Hashable, dict[Hashable, Node]] = defaultdict(dict)
        for key, node in dict(zip(keys, moving, strict=True)).items():
            alike[self._shape(node)][key] = node
        places = {key: k for k, key in enumerate(chain(*alike.values()))}
        cells = [row * len(places) + places[key] for row, key in zip(rows, keys, strict=True)]
        matrix = self._constant(_Matrix((len(nodes), len(places)), cells, signs, coefficients))
        vectors = [self._vector(list(group.values())) for group in alike.values()]
        vector = self.line(f"joined(({', '.join(vectors)}))") if vectors[1:] else vectors[0]
        return self.line(f"{matrix}.dot({vector})")

    def _terms(self, node: Node, sign: int) -> Iterator[tuple[int, Node, Node]]:
        """Each term's sign, its constant factor, and the rest of it."""
        if node.kind == "product":
            fixed: list[Node] = []
            moving: list[Node] = []
            for part in node.parts:
                (fixed if self._shape(part) == _CONSTANT else moving).append(part)
            yield sign, _product(fixed), _product(moving)
        elif (shape := self._shape(node)) == _CONSTANT:
            yield sign, node, ONE
        elif shape == "sum" and node.kind != MIX:
            for part in node.parts or [self._everyone]:
                yield from self._terms(part, -sign if node.kind == "minus" else sign)
        else:
            yield sign, ONE, node

    def _vector(self, nodes: Sequence[Node]) -> str:
        key = tuple(map(id, nodes))
        if key not in self._vectors:  # holding the nodes keeps their ids their own
            self._vectors[key] = nodes, self._new_vector(nodes)
        return self._vectors[key][1]

    def _new_vector(self, nodes: Sequence[Node]) -> str:
        """The nodes have one shape."""
        shape, kind, count = self._shape(nodes[0]), nodes[0].kind, len(nodes)
        if shape == _CONSTANT:
            return self._constant(_Matrix((count,), range(count), [1] * count, nodes))
        if shape == _TIMED:
            self.timed += nodes
            return self.line(f"timed[{len(self.timed) - count}:{len(self.timed)}]")
        if shape == "state":
            name = f"k{len(self.indices)}"
            self.indices[name] = np.array([node.value for node in nodes], np.intp)
            return self.line(f"y[{name}]")
        if shape == "sum":
            return self.sums([node.parts[0] if node.kind == MIX else node for node in nodes])
        columns = list(zip(*(node.parts for node in nodes), strict=True))
        if kind == "product":
            return self._multiplied(columns)
        # An IF passes on its chosen branch as it is, but other functions can hide a fault.
        arguments = [
            self._vector(parts) if kind == "IF" and k else self._checked(parts)
            for k, parts in enumerate(columns)
        ]
        return self.applied(kind, *arguments)

    def _multiplied(self, columns: Sequence[Sequence[Node]]) -> str:
        result = ""
        for parts in columns:
            if parts[0].kind == "over":
                divisor = self._checked([part.parts[0] for part in parts])
                result = self.line(f"{result or 1.0} / {divisor}")
            else:
                factor = self._vector(parts)
                result = self.line(f"{result} * {factor}") if result else factor
        return result

    def _checked(self, nodes: Sequence[Node]) -> str:
        """A column, or a sum of columns as N is, needs no test."""
        vector = self._vector(nodes)
        terms = (term for node in nodes for term in (node.parts if node.kind == "sum" else [node]))
        is_safe = all(term.kind == "state" for term in terms)
        return vector if is_safe else self.line(f"finite({vector})")

    def _constant(self, matrix: _Matrix) -> str:
        self.matrices.append(matrix)
        return f"c[{len(self.matrices) - 1}]"

    def _shape(self, node: Node) -> Hashable:
        return self._compound_shape(node) if node.parts else _LEAF_SHAPES[node.kind]

    def _shape_of_parts(self, node: Node) -> Hashable:
        if node.kind in _SUMS and any(self._shape(part) not in _STATELESS for part in node.parts):
            return "sum"
        shapes = tuple(map(self._shape, node.parts))
        if _STATELESS.issuperset(shapes):
            return _TIMED if _TIMED in shapes else _CONSTANT
        return node.kind, shapes, tuple([part.kind == "over" for part in node.parts])


def _product(parts: Sequence[Node]) -> Node:
    if parts and parts[0].kind != "over":
        return times(*parts) if parts[1:] else parts[0]
    return times(ONE, *parts) if parts else ONE


def _identity(node: Node) -> Hashable:
    """Equal for a formula met twice, without walking it."""
    return (node.kind, *map(id, node.parts)) if node.parts else node
''',

'sir_xl_bundle.solver.ode.monitored': '''"""Solves a model with an adaptive method, checking each step, so that it can say what failed."""

import math
from functools import partial
from typing import Any

import numpy as np

from sir_xl_bundle.solver.errors import IntegrationFailed
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import faults, right_hand_side, scipy_methods
from sir_xl_bundle.solver.ode.course import Course
from sir_xl_bundle.solver.ode.segments import Segment
from sir_xl_bundle.solver.table import Derivative, Floats

# Less than this share of the population below zero is round-off, and not a drained compartment.
ROUND_OFF = 1e-11
# An evaluation of a model of this many nodes costs as much again as SciPy's own work on it.
_NODES_PER_OVERHEAD = 150
# What a restart costs beyond its evaluations.
RESTART_COST = 20


class Stuck(IntegrationFailed):
    """The solver stalled for no reason that it can name. The caller knows what else to try."""


def solve_with_scipy(method: str, course: Course, times: Floats) -> Floats:
    """Counters are kept out of the step control, so the SIR preset takes the steps of SIR."""
    count, state = len(course.model.compartments), course.state
    rtol, atol = scipy_methods.tolerances(None, seed_of(state))
    # All but LSODA average the error over the columns, counters included.
    share = 1.0 if method == "LSODA" else math.sqrt(max(count, 1) / len(state))
    atols = np.where(np.arange(len(state)) < (count or len(state)), atol * share, 1e100)
    return solve_monitored(method, course, times, rtol * share, atols)


def solve_monitored(
    method: str, course: Course, times: Floats, rtol: float, atol: Floats
) -> Floats:
    model = course.model
    bind = model.compiled(right_hand_side.clipped)
    budget = scipy_methods.Budget(
        scipy_methods.EVALUATIONS[method] / (1 + model.size / _NODES_PER_OVERHEAD)
    )

    def advance(segment: Segment, state: Floats, elapsed: Floats) -> Floats:
        fault = partial(faults.rate_fault, model, segment.parameters, "")
        derivative = bind(
            segment.start, segment.earliest, segment.latest, fault, *segment.parameters
        )
        monitor = _Monitor(model, segment, derivative, state)
        budget.left -= RESTART_COST
        try:
            return scipy_methods.integrate(
                method,
                derivative,
                state.tolist(),
                elapsed,
                elapsed[-1],
                rtol,
                atol,
                budget,
                monitor,
            )
        except scipy_methods.Stalled as stall:
            t = segment.start + stall.elapsed
            point = model.point(segment.parameters, t, monitor.columns)
            faults.refuse_flipping(model, point)
            raise Stuck(
                f"the solver {stall.reason} at t = {t:.6g}, where the largest rate is "
                f"{faults.fastest_flow(model, point)}."
            ) from None

    return course.rows(times, advance)


def seed_of(state: Floats) -> float:
    """The smallest compartment that is not empty."""
    return min((value for value in state.tolist() if value > 0), default=1.0)


class _Monitor:
    """Called after each accepted step. Trial steps go negative harmlessly, so only these count."""

    def __init__(
        self, model: System, segment: Segment, derivative: Derivative, state: Floats
    ) -> None:
        self.model, self.segment, self.derivative = model, segment, derivative
        self.columns = np.maximum(state, 0.0).tolist()
        self.count = len(model.compartments)
        self.largest = max(self.columns[: self.count], default=0.0)

    def __call__(self, solver: Any) -> None:
        values = solver.y.tolist()
        self.largest = max([self.largest, *values[: self.count]])
        for k, value in enumerate(values[: self.count]):
            if value < -ROUND_OFF * self.largest:
                if self.derivative(solver.t, *np.maximum(solver.y, 0.0).tolist())[k] < 0:
                    raise faults.drained(self.model, k, self.segment.start + _emptied(solver, k))
                if value < -scipy_methods.WORST_DIP * self.largest:
                    raise scipy_methods.Stalled(solver.t, "gives negative people")
                values[k] = 0.0
        self.columns = values


def _emptied(solver: Any, compartment: int) -> float:
    from scipy.optimize import brentq

    curve = solver.dense_output()
    if curve(solver.t_old)[compartment] <= 0:
        return float(solver.t_old)
    return float(
        brentq(lambda t: curve(t)[compartment], solver.t_old, solver.t, xtol=1e-300, disp=False)
    )
''',

'sir_xl_bundle.solver.ode.right_hand_side': '''"""A model's equations as Python functions.

The source is written from parsed trees, with names of its own (y0, p0) and numbers that have
been through float(). None of the user's text is in it.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from sir_xl_bundle.solver.expression.ast import STATES, Node, added, divided_by, kinds, minus, state
from sir_xl_bundle.solver.expression.codegen import (
    SCALAR_SCOPE,
    common_subexpressions,
    define,
    formula_lines,
    scalar_source,
    summed,
)
from sir_xl_bundle.solver.expression.evaluation import FAULTS
from sir_xl_bundle.solver.expression.operators import having
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode.fixed_step import Rates
from sir_xl_bundle.solver.ode.matrix_form import MatrixForm
from sir_xl_bundle.solver.table import Floats

# Above this a logarithm is capped, so that a wild trial step is rejected and does not overflow.
LARGEST_LOG = 300.0
# One NumPy call takes as long as this many nodes of scalar code. Some calls go to any model.
_NODES_PER_CALL = 20
_FIXED_CALLS = 12


class OutOfWork(Exception):
    """The budget ran out. Its argument is the time reached."""


_SCOPE: dict[str, Any] = SCALAR_SCOPE | {
    "finite": math.isfinite,
    "Faults": FAULTS,
    "StopIteration": StopIteration,
    "OutOfWork": OutOfWork,
}
# A step's time carries round-off, which must not decide whether MOD(t,7) is 0.
_CLOCK = "clock, tick = t + 1e-14 * ABS(t), 1e-11 * (1.0 + ABS(t))"
_HOLD_TIME = ["if t < earliest: t = earliest", "elif t > latest: t = latest"]


def expression(
    model: System, node: Node
) -> Callable[[float, Sequence[float], Sequence[float]], float]:
    """A tree as a function of time, parameters and columns."""
    lines = [f"[{_listed('p', len(model.parameters))}] = p"]
    if kinds(node) & STATES:
        lines += [f"[{_listed('y', len(model.columns))}] = y", total_line(model)]
    if "clock" in kinds(node):
        lines.append(_CLOCK)
    return define(
        _function("value(t, p, y)", [*lines, f"return {scalar_source(node, {})}"]), _SCOPE
    )


def plain(model: System, clip: bool) -> Callable[..., Any]:
    """bind(origin, earliest, latest, fault, *parameters) gives derivative(t, *columns).

    With `clip`, rates see a compartment below zero as empty, wherever that could be an error
    or keep a drain running. A rate that fails or is not finite calls fault(t, columns).
    """
    count = len(model.compartments)
    flows = [f"f{k}" for k in range(len(model.transfers))]
    delicate = model.uses & having("restricted")
    clipped = (
        k for k in range(count) if clip and (delicate or not model.is_factor(k, inflows=False))
    )
    lines = [f"if y{k} < 0.0: y{k} = 0.0" for k in clipped]
    lines += [*_time_and_total(model), "try:"]
    lines += [f"    {line}" for line in flow_lines(model)]
    lines += [
        f"    if finite({summed(flows)}):",
        f"        return {_net_flows(model, lambda flow, column: flows[flow])}",
        "except Faults:",
        "    pass",
        f"fault(t, [{_listed('y', len(model.columns))}])",
    ]
    return _binder(model, "fault", f"derivative(t, {_listed('y', len(model.columns))})", lines)


def clipped(model: System) -> Callable[..., Any]:
    return plain(model, clip=True)


def for_fixed_steps(model: System) -> Rates:
    """Its constants are earliest, latest and the parameters."""
    lines = [total_line(model)] if "total" in model.uses else []
    lines += [_CLOCK] * ("clock" in model.uses) + _HOLD_TIME * ("time" in model.uses)
    lines += flow_lines(model)
    constants = ("earliest", "latest", *(f"p{k}" for k in range(len(model.parameters))))
    return Rates(constants, tuple(lines), tuple(_derivatives(model, lambda flow, _: f"f{flow}")))


def logarithmic(model: System, logged: Sequence[int]) -> Callable[..., Any]:
    """bind(origin, earliest, latest, spend, empty, *parameters) gives derivative(y, t) for odeint.

    The `logged` compartments are held as logarithms. Each call spends from a budget, and
    empty(value) vets any other compartment that is below zero.
    """
    affordable = model.size / _NODES_PER_CALL - _FIXED_CALLS
    if affordable > 0 and "clock" not in model.uses:
        form = MatrixForm(_net_rates(model, logged), len(model.compartments))
        if form.operations < affordable:
            return _logarithmic_by_arrays(model, logged, form)
    return _logarithmic_by_scalars(model, logged)


def _net_rates(model: System, logged: Sequence[int]) -> list[Node]:
    sums: list[list[Node]] = [[] for _ in model.columns]
    for flow in model.transfers:
        for column, step in flow.effects:
            rate = _as_held(flow.rate, column, logged)
            sums[column].append(rate if step > 0 else minus(rate))
    return list(map(added, sums))


def _as_held(rate: Node, column: int, logged: Sequence[int]) -> Node:
    """How fast a flow moves the column or, if it is held so, its logarithm."""
    return (divided_by(rate, state(column)) or rate) if column in logged else rate


def _logarithmic_by_arrays(
    model: System, logged: Sequence[int], form: MatrixForm
) -> Callable[..., Any]:
    """Arrays work out both branches of an IF, so the scalar code has the last word on a fault."""
    logs, count = np.array(logged, np.intp), len(model.compartments)
    cap = np.full(len(logs), LARGEST_LOG)

    def bind(
        origin: float,
        earliest: float,
        latest: float,
        spend: Callable[[], object],
        empty: Callable[[float], float],
        *parameters: float,
    ) -> Callable[[Floats, float], Any]:
        values = form.bound(parameters)

        def derivative(y: Floats, t: float) -> Any:
            try:
                spend()
            except StopIteration:
                raise OutOfWork(t + origin) from None
            columns = y.copy()
            columns[logs] = np.exp(np.minimum(y[logs], cap))
            if columns[columns.argmin()] < 0.0:
                people = columns[:count]
                people[people < 0.0] = empty(float(people.min(initial=0.0)))
            try:
                return values(min(max(t + origin, earliest), latest), columns)
            except FAULTS:
                by_scalars = model.compiled(_logarithmic_by_scalars, tuple(logged))
                return by_scalars(origin, earliest, latest, lambda: None, empty, *parameters)(y, t)

        return derivative

    return bind


def _logarithmic_by_scalars(model: System, logged: Sequence[int]) -> Callable[..., Any]:
    lines = ["try: spend()", "except StopIteration: raise OutOfWork(t + origin)"]
    lines += [f"[{_listed('y', len(model.columns))}] = y.tolist()"]
    lines += [
        f"y{k} = EXP(y{k} if y{k} < {LARGEST_LOG} else {LARGEST_LOG})"
        if k in logged
        else f"if y{k} < 0.0: y{k} = empty(y{k})"
        for k in range(len(model.compartments))
    ]
    shared, names = common_subexpressions([flow.rate for flow in model.transfers])
    lines += [*_time_and_total(model), *shared]
    terms: dict[str, str] = {}

    def term(flow: int, column: int) -> str:
        rate = _as_held(model.transfers[flow].rate, column, logged)
        return terms.setdefault(scalar_source(rate, names), f"f{len(terms)}")

    result = _net_flows(model, term)
    lines += [*(f"{name} = {source}" for source, name in terms.items()), f"return {result}"]
    return _binder(model, "spend, empty", "derivative(y, t)", lines)


def flow_lines(model: System) -> list[str]:
    """Sets f0, f1 and so on."""
    return formula_lines({f"f{k}": flow.rate for k, flow in enumerate(model.transfers)})


def _binder(model: System, hooks: str, header: str, lines: list[str]) -> Callable[..., Any]:
    outer = f"bind(origin, earliest, latest, {hooks}, {_listed('p', len(model.parameters))})"
    inner = _function(header, lines).splitlines()
    return define(_function(outer, [*inner, "return derivative"]), _SCOPE)


def _function(header: str, lines: Iterable[str]) -> str:
    return "\\n    ".join([f"def {header}:", *lines])


def _time_and_total(model: System) -> list[str]:
    lines = [total_line(model)] if "total" in model.uses else []
    lines += ["t += origin", *[_CLOCK] * ("clock" in model.uses)]
    return [*lines, *_HOLD_TIME]


def total_line(model: System) -> str:
    return "total = " + summed([f"y{k}" for k in range(len(model.compartments))])


def _net_flows(model: System, term: Callable[[int, int], str]) -> str:
    return "".join(f"{derivative}, " for derivative in _derivatives(model, term))


def _derivatives(model: System, term: Callable[[int, int], str]) -> list[str]:
    sums: list[list[str]] = [[] for _ in model.columns]
    for k, flow in enumerate(model.transfers):
        for column, step in flow.effects:
            sums[column].append("-" * (step < 0) + term(k, column))
    return [summed(terms) for terms in sums]


def _listed(prefix: str, count: int) -> str:
    return ", ".join(f"{prefix}{k}" for k in range(count))
''',

'sir_xl_bundle.solver.ode.scipy_methods': '''"""SciPy's six `solve_ivp` methods, stepped under a budget of derivative evaluations."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sir_xl_bundle.solver.errors import IntegrationFailed, InvalidInput
from sir_xl_bundle.solver.table import Derivative, Floats

# Evaluations allowed in one call: about a second's work each, as SciPy's overhead varies.
EVALUATIONS = {
    "RK45": 100_000,
    "RK23": 60_000,
    "DOP853": 100_000,
    "Radau": 20_000,
    "BDF": 15_000,
    "LSODA": 100_000,
}
SCIPY_METHODS = tuple(EVALUATIONS)

# solve_ivp's defaults, which the published tables were made with.
DEFAULT_RTOL = 1e-3
_DEFAULT_ATOL = 1e-6
# SciPy raises any rtol below 100 machine epsilons to that.
_TIGHTEST_RTOL = 1e-13
# A dip below zero of more than this share of the population is a wrong answer, not round-off.
WORST_DIP = 1e-3


@dataclass
class Budget:
    """Derivative evaluations left. A count, so that every computer gives the same answer."""

    left: float


class Stalled(IntegrationFailed):
    """A solver gave up `elapsed` after its start. The caller knows the remedy."""

    def __init__(self, elapsed: float, reason: str) -> None:
        super().__init__(reason)
        self.elapsed = elapsed
        self.reason = reason


def tolerances(tolerance: float | None, seed: float) -> tuple[float, float]:
    """rtol and atol, for an outbreak that starts from `seed` infected people.

    A fixed atol would take a seed given as a small fraction for zero and miss the epidemic.
    """
    rtol = DEFAULT_RTOL if tolerance is None else tolerance
    if not _TIGHTEST_RTOL <= rtol < 1:
        raise InvalidInput(
            f"tolerance is {rtol:g}. Enter a number from 1E-13 to below 1, such as 1E-6, "
            "or leave it blank."
        )
    return rtol, _DEFAULT_ATOL * (rtol / DEFAULT_RTOL) * (min(1.0, seed) or 1.0)


def integrate(
    method: str,
    derivative: Derivative,
    state: Sequence[float],
    elapsed: Floats,
    length: float,
    rtol: float,
    atol: float | Floats,
    budget: Budget,
    after_step: Callable[[Any], None] | None = None,
) -> Floats:
    """The state at each of `elapsed`: what `solve_ivp` gives from 0 to `length`."""
    import scipy.integrate  # slow to import, and most functions never need it

    def counted(t: float, y: Floats) -> Sequence[float]:
        budget.left -= 1
        if budget.left < 0:
            raise Stalled(reached, "needs too many steps")
        return derivative(t, *y.tolist())

    states = np.empty((len(elapsed), len(state)))
    done = int(elapsed.searchsorted(0.0, "right"))
    states[:done] = state
    reached = 0.0
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        solver = getattr(scipy.integrate, method)(counted, 0.0, state, length, rtol=rtol, atol=atol)
        while done < len(elapsed):
            try:
                failure = solver.step()
            except ValueError:  # the implicit methods' linear algebra refuses an overflowed matrix
                raise Stalled(reached, "overflowed") from None
            if failure:
                raise Stalled(reached, "cannot keep its accuracy")
            if after_step:
                after_step(solver)
            reached = solver.t
            ready = int(elapsed.searchsorted(reached, "right"))
            if ready > done:
                states[done:ready] = solver.dense_output()(elapsed[done:ready]).T
                done = ready
    if not np.isfinite(states).all():
        raise Stalled(reached, "overflowed")
    return states
''',

'sir_xl_bundle.solver.ode.segments': '''"""Cuts a span wherever a rate switches with time.

Within a segment the rates are smooth in t, so a solver that restarts at each one cannot step
over a short event.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise, product

import numpy as np

from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.expression.ast import STATES, Node, difference, kinds, over, walk
from sir_xl_bundle.solver.expression.operators import COMPARISONS, having
from sir_xl_bundle.solver.limits import MAX_RESTARTS
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import right_hand_side

# Switch times are found to a few units of round-off. Rates see t held this far (relative) inside
# a segment, so that a comparison gives the same answer at its very ends as in its middle.
_MARGIN = 1e-14
# Points at which a curved condition, such as SIN(t) > 0.9, is searched for crossings.
_SAMPLES = 4000
_MOST_PROBES = 200
# Tree nodes evaluated in the search: about a second's work.
SEARCH_BUDGET = 10_000_000


@dataclass(frozen=True)
class Segment:
    start: float
    end: float
    parameters: Sequence[float]
    earliest: float
    latest: float


class Splitter:
    """Finds the segments of one model, for any values of its parameters."""

    def __init__(self, model: System) -> None:
        self.model = model
        self.conditions: dict[Node, tuple[Callable[..., float], int, bool]] = {}
        self.budget = SEARCH_BUDGET

    def split(
        self, start: float, end: float, parameters: Sequence[float], opens_run: bool
    ) -> list[Segment]:
        switches: set[float] = set()
        if "time" in self.model.uses:
            self._spend(20 * self.model.size)
            for flow in self.model.transfers:
                switches |= self._switches(flow.rate, start, end, parameters)[0]
        return [
            Segment(a, b, parameters, a if opens_run and a == start else a + margin, b - margin)
            for a, b in pairwise(_apart(start, switches, end))
            for margin in [_margin(a, b)]
        ]

    def refill(self) -> None:
        self.budget = SEARCH_BUDGET

    def _switches(
        self, node: Node, start: float, end: float, parameters: Sequence[float]
    ) -> tuple[set[float], bool]:
        """The times at which the node, or any part of it, switches; and whether it uses t."""
        times: set[float] = set()
        timed = node.kind == "time"
        for part in node.parts:
            more, part_timed = self._switches(part, start, end, parameters)
            times |= more
            timed |= part_timed
        if timed:
            self._spend(20 * len(node.parts) ** 2 if node.kind in ("MIN", "MAX") else 0)
            edges = _apart(start, times, end)
            for condition, (a, b) in product(switch_conditions(node), pairwise(edges)):
                times.update(self._crossings(condition, node.kind == "MOD", a, b, parameters))
        return times, timed

    def _crossings(
        self, condition: Node, periodic: bool, a: float, b: float, parameters: Sequence[float]
    ) -> Iterator[float]:
        """Where the condition passes zero or, if `periodic`, any whole number."""
        if condition not in self.conditions:
            size = sum(1 for _ in walk(condition))
            self._spend(500 * size)
            straight = _is_piecewise_linear(condition)
            self.conditions[condition] = (
                right_hand_side.expression(self.model, condition),
                size,
                straight,
            )
        function, size, straight = self.conditions[condition]

        def value(t: float) -> float:
            self._spend(size + 10)
            try:
                return function(t, parameters, ())
            except (ArithmeticError, ValueError):  # the solver reports it, if the rate gets there
                return math.nan

        margin = _margin(a, b)
        times = (
            [a + margin, b - margin]
            if straight
            else np.linspace(a + margin, b - margin, _SAMPLES).tolist()
        )
        for (left, before), (right, after) in pairwise((t, value(t)) for t in times):
            if before == after or not math.isfinite(after - before):
                continue
            low, high = sorted((before, after))
            if periodic and high - low > MAX_RESTARTS:
                raise too_many_switches()
            for level in range(math.ceil(low), math.floor(high) + 1) if periodic else [0]:
                if low <= level <= high:
                    yield _root(value, level, (left, before), (right, after))

    def _spend(self, nodes: int) -> None:
        self.budget -= nodes
        if self.budget < 0:
            raise too_many_switches()


def switch_conditions(node: Node) -> Iterator[Node]:
    """Expressions of time alone whose crossing makes the node switch."""
    if node.kind in having("breaks_at_zero"):
        candidates: Iterable[Node] = node.parts
    elif node.kind == "MOD":
        candidates = [Node("product", (node.parts[0], over(node.parts[1])))]
    elif node.kind in having("compares"):
        candidates = (difference(a, b) for a, b in combinations(node.parts, 2))
    else:
        return
    for candidate in candidates:
        if kinds(candidate) & {"time", *STATES} == {"time"}:
            yield candidate


def _is_piecewise_linear(node: Node) -> bool:
    """Whether the expression is linear in t wherever no comparison, ABS, MIN, MAX or MOD turns."""
    moving = [part for part in node.parts if "time" in kinds(part)]
    if not moving or node.kind in COMPARISONS:
        return True
    if node.kind == "product" or node.kind == "MOD":
        linear = len(moving) == 1 and (node.kind == "product" or moving[0] is node.parts[0])
    else:
        linear = node.kind in having("piecewise_linear")
    return linear and all(map(_is_piecewise_linear, moving))


def _root(
    value: Callable[[float], float],
    level: float,
    left: tuple[float, float],
    right: tuple[float, float],
) -> float:
    """Where the value passes the level between two points, by secants and halvings in turn.

    It is written out because SIR_STOCHASTIC must not need SciPy.
    """
    (a, at_a), (b, at_b) = left, right
    for turn in range(_MOST_PROBES):
        t = (a + b) / 2 if turn % 2 else a + (b - a) * (level - at_a) / (at_b - at_a)
        t = min(max(t, math.nextafter(a, b)), math.nextafter(b, a))
        if level in (at_a, at_b) or not a < t < b or math.isnan(at_t := value(t)):
            break
        if (at_t < level) == (at_a < level) and at_t != level:
            a, at_a = t, at_t
        else:
            b, at_b = t, at_t
    return a if abs(at_a - level) <= abs(at_b - level) else b


def _margin(a: float, b: float) -> float:
    return min(_MARGIN * max(abs(a), abs(b)), (b - a) / 2)


def _apart(start: float, times: set[float], end: float) -> list[float]:
    """The edges of segments. Times that differ by round-off alone count as one."""
    edges = [start]
    for time in sorted(times):
        if min(time - edges[-1], end - time) > 4 * _MARGIN * abs(time):
            edges.append(time)
    return [*edges, end]


def too_many_switches() -> InvalidInput:
    return InvalidInput(
        f"the rates in model switch with t too often to follow (the limit is {MAX_RESTARTS:,} "
        "times). Use an earlier t_end, or a smooth rate such as COS(t)."
    )
''',

'sir_xl_bundle.solver.ode.solve': '''"""Solves any compartment model."""

from collections.abc import Sequence

import numpy as np

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.errors import IntegrationFailed, InvalidInput
from sir_xl_bundle.solver.limits import MAX_ROWS
from sir_xl_bundle.solver.model.inputs import Change
from sir_xl_bundle.solver.model.model import Model
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import scipy_methods
from sir_xl_bundle.solver.ode.course import Course, checked_course
from sir_xl_bundle.solver.ode.fixed_step import FIXED_STEP_METHODS
from sir_xl_bundle.solver.ode.fixed_step_run import solve_fixed
from sir_xl_bundle.solver.ode.lsoda import PreciseSolver
from sir_xl_bundle.solver.ode.monitored import Stuck, solve_with_scipy
from sir_xl_bundle.solver.table import Floats, Table, timeline
from sir_xl_bundle.solver.times import Timesteps, output_times

MODEL_METHODS = ("PRECISE", *scipy_methods.SCIPY_METHODS, *FIXED_STEP_METHODS)

# A full-length table of any preset fits; a wider one gets fewer rows, for the same memory.
MAX_CELLS = 8 * MAX_ROWS


def solve_model(
    model: Model,
    t_start: float,
    t_end: float,
    timesteps: Timesteps = 10,
    method: str = "PRECISE",
    dt: float | None = None,
    changes: Sequence[Change] = (),
) -> Table:
    """Columns t, the compartments and the counters. Only EULER and RK4 use `dt`."""
    method = checks.choice("method", method, MODEL_METHODS)
    times, _ = output_times(t_start, t_end, timesteps)
    system = model.read_with(changes)
    if len(times) > (most := MAX_CELLS // (len(system.outputs) + 1)):
        raise InvalidInput(
            f"timesteps is {len(times):,}. For a model this wide, use {most:,} at most."
        )
    course = checked_course(system, t_start, t_end, exact=method not in FIXED_STEP_METHODS)
    if method in FIXED_STEP_METHODS:
        if dt is None:
            raise InvalidInput(f"dt is blank, and {method} needs it. Enter a step such as 0.1.")
        rows = solve_fixed(method, course, times, dt)
    else:
        rows = _solve_adaptively(method, course, times)
        compartments = rows[:, : len(system.compartments)]
        np.maximum(compartments, 0.0, out=compartments)
    return timeline(times, tuple(system.outputs), with_totals(system, rows))


def with_totals(model: System, rows: Floats) -> Floats:
    """With groups, the totals come first."""
    totals = [rows[:, parts].sum(axis=1) for _, parts in model.totals]
    return np.column_stack([*totals, rows]) if totals else rows


def _solve_adaptively(method: str, course: Course, times: Floats) -> Floats:
    if method == "PRECISE":
        return PreciseSolver(course.model).solve(course, times)
    try:
        return solve_with_scipy(method, course, times)
    except Stuck as stuck:
        PreciseSolver(course.model).solve(course, times[-1:])  # if it fails too, it knows why
        raise IntegrationFailed(f'{stuck} Set method to "PRECISE".') from None
''',

'sir_xl_bundle.solver.ode.steady_state': '''"""Where many runs come to rest, by pseudo-transient continuation (Kelley and Keyes, 1998).

Steps of the linearly implicit Euler method, (1/h - J) dx = f, grow until they are Newton's. They
keep to the run's own direction, so they end where it would, and not at an unstable state.

A population whose size is held follows the replicator equation, x' = f - x sum(f) / sum(x). That
rests in the shares which a growing or dying population tends to.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sir_xl_bundle.solver.ode.arrays import Indices
from sir_xl_bundle.solver.ode.batch_course import Marks
from sir_xl_bundle.solver.table import Floats

# For some points' states, a row each: the net rates, the flows in and out together, the Jacobians.
Field = Callable[[Floats, Indices], tuple[Floats, Floats, Floats]]
# A step's length, in units of the fastest time scale. A round factor could land on an eigenvalue.
_FIRST_STEP, _LONGEST_STEP, _LONGER, _SHORTER = 1e8, 1e30, 7.0, 0.11
_MOST_STEPS = 600
# No step changes a population's size by more than this factor.
_MOST_CHANGE = 4.0
# A population that has changed by this factor grows without limit, or dies out.
_VAST = 1e12
_ROUND_OFF = 1e-14


class Populations(NamedTuple):
    """A row for each: its `members`, and those whose sum is its size, which the others follow.

    One that `must_last` is held at its size if it dies out, and any is if it grows without limit.
    """

    members: Floats
    counted: Floats
    must_last: Marks


def steady_state(field: Field, start: Floats, populations: Populations, held: Marks) -> Floats:
    """A row for each point, NaN if it finds no rest. `held` has the sizes that nothing sets."""
    members, counted, must_last = populations
    state, held, first_sizes = start.copy(), held.copy(), start @ counted.T
    usual = np.where(first_sizes > 0, first_sizes, 1.0)
    lengths, previous = np.full(len(state), _FIRST_STEP), np.zeros_like(state)
    result, waiting = np.full_like(state, np.nan), np.arange(len(state))
    for _ in range(_MOST_STEPS):
        x = state[waiting]
        changes = x @ counted.T / usual[waiting]
        held[waiting] |= (changes > _VAST) | (must_last & (changes > 0) & (changes < 1 / _VAST))
        rates, jacobian = _net_rates(x, *field(x, waiting), populations, held[waiting])
        at_rest = ~rates.any(axis=1)
        result[waiting[at_rest]] = x[at_rest]
        going = ~at_rest & np.isfinite(rates).all(axis=1)
        if not going.any():
            break
        waiting, x = waiting[going], x[going]
        given = lengths[waiting], usual[waiting], held[waiting]
        step, is_sound = _step(x, rates[going], jacobian[going], populations, *given)
        before = previous[waiting]
        # Long steps can leap to and fro across a state, as they do over Ricker's hump.
        swings = (step * before).sum(axis=1) < -0.5 * (before * before).sum(axis=1)
        factors = np.where(is_sound & ~swings, _LONGER, _SHORTER)
        lengths[waiting] = np.minimum(factors * lengths[waiting], _LONGEST_STEP)
        state[waiting[is_sound]], previous[waiting[is_sound]] = (x + step)[is_sound], step[is_sound]
    sizes = result @ counted.T
    return result * (np.where(held & (sizes > 0), first_sizes / sizes, 1.0) @ members)


def _net_rates(
    x: Floats,
    rates: Floats,
    turnover: Floats,
    jacobian: Floats,
    populations: Populations,
    held: Marks,
) -> tuple[Floats, Floats]:
    """The rates without their round-off or a held population's growth, and their Jacobian."""
    members, counted, _ = populations
    noise = _ROUND_OFF * (turnover + np.einsum("pij,pj->pi", np.abs(jacobian), x))
    is_drained = (x == 0) & (rates < 0)  # as logistic births drain S above their capacity
    rates[(np.abs(rates) <= noise) | is_drained], jacobian[is_drained] = 0.0, 0.0
    if held.any():
        sizes = x @ counted.T
        per_head = np.where(held & (sizes > 0), 1 / sizes, 0.0)
        growth = rates @ counted.T * per_head
        gradient = (counted @ jacobian - growth[:, :, None] * counted) * per_head[:, :, None]
        jacobian -= x[:, :, None] * (members.T @ gradient)
        jacobian -= (growth @ members)[:, :, None] * np.eye(x.shape[1])
        rates -= x * (growth @ members)
        rates[np.abs(rates) <= noise + x * (noise @ counted.T * per_head @ members)] = 0.0
    return rates, jacobian


def _step(
    x: Floats,
    rates: Floats,
    jacobian: Floats,
    populations: Populations,
    lengths: Floats,
    usual: Floats,
    held: Marks,
) -> tuple[Floats, Marks]:
    """A step is sound if it leaves nobody below zero, and does not go against the flow."""
    members, counted, must_last = populations
    sizes = x @ counted.T
    scales = np.where(must_last & (sizes > 0), sizes, np.maximum(sizes, usual))
    own_scales = scales @ members
    fastest = np.maximum(np.abs(jacobian).max(axis=(1, 2)), np.abs(rates / own_scales).max(axis=1))
    shift = np.eye(x.shape[1]) * (fastest / lengths)[:, None, None]
    step = solved(shift - jacobian, rates[:, :, None])[:, :, 0]
    floors = _ROUND_OFF * own_scales
    is_sound = (x + step >= np.where(x > 0, 0.0, -floors)).all(axis=1)
    is_sound &= ((step * rates) @ members.T >= 0).all(axis=1) | (lengths < 1)
    gains = step @ counted.T
    if held.any():  # what such a population gains is round-off
        step -= x * (np.where(held & (sizes > 0), gains / sizes, 0.0) @ members)
        gains[held] = 0.0
    room = np.where(gains > 0, (_MOST_CHANGE - 1) * scales, (1 - 1 / _MOST_CHANGE) * sizes)
    step *= np.where(np.abs(gains) > room, room / np.abs(gains), 1.0).min(axis=1)[:, None]
    empties = (x + step < floors) & ((step < 0) | (x + np.abs(rates) == 0))
    return np.where(empties, -x, step), is_sound


def solved(matrices: Floats, right_sides: Floats) -> Floats:
    """NaN for each matrix that is singular."""
    if matrices.shape[1] == 1:
        return right_sides / matrices
    try:
        return np.linalg.solve(matrices, right_sides).astype(float, copy=False)
    except np.linalg.LinAlgError:
        is_singular = np.linalg.slogdet(matrices).sign == 0
        return solved(np.where(is_singular[:, None, None], np.nan, matrices), right_sides)
''',

'sir_xl_bundle.solver.stochastic': '''"""A model in whole people, by chance. It needs NumPy alone."""
''',

'sir_xl_bundle.solver.stochastic.changes': '''"""Timed changes, in whole people."""

from collections.abc import Sequence

import numpy as np

from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.expression.ast import distinct
from sir_xl_bundle.solver.graph import components, edges_of
from sir_xl_bundle.solver.model.system import Event
from sir_xl_bundle.solver.ode import arrays
from sir_xl_bundle.solver.ode.changes import ROUND_OFF, apply_changes
from sir_xl_bundle.solver.ode.course import Course
from sir_xl_bundle.solver.stochastic.draws import Draws
from sir_xl_bundle.solver.stochastic.prepared import MOST_PEOPLE, check_whole
from sir_xl_bundle.solver.table import Floats


def change_runs(
    course: Course, t: float, parameters: Sequence[float], columns: Floats, draws: Draws
) -> Sequence[float]:
    """Changes the runs' columns in place, and returns the new parameters.

    Half of 991 people is rounded up or down by chance, and the other half the other way.
    """
    model, events = course.model, course.moments.get(t, [])
    own = _linked_together([event for event in events if event.target.kind == "state"])
    if not own:
        return course.changed(model.point(parameters, t, ()), events).parameters
    count = len(model.compartments)
    formulas = arrays.formulas([event.value for event in own], count)
    values = arrays.stacked(formulas(t, parameters, columns), columns.shape[1:])
    for event, row in zip(own, values, strict=True):
        people = event.target.value < count
        if people and row.max() > MOST_PEOPLE:
            check_whole(f"the value in {event.place}", row.max())
        if not (people or event.signed) and row.min() < -ROUND_OFF:
            raise InvalidInput(
                f"{event.place} makes {quoted(event.name, 16)} {row.min():.6g} in a run. Put "
                "MAX(0, ...) around the value."
            )
    before = columns.copy()
    is_faulty = np.any(apply_changes(own, values, np.array(parameters), columns), axis=0)
    for run in {0, int(is_faulty.argmax())}:  # it raises what SIR_MODEL would
        after = course.changed(model.point(parameters, t, before[:, run].tolist()), events)
    rows = [int(event.target.value) for event in own if event.target.value < count]
    for event in own:
        if event.value.kind == "number" and event.target.value < count:
            check_whole(f"the value in {event.place}", event.value.value)
    wanted = columns[rows]
    whole, offsets = np.floor(wanted + 1e-9), draws.uniform(columns.shape[1])
    reached = np.floor(np.cumsum(wanted - whole, axis=0).round(8) + offsets)
    columns[rows] = whole + np.diff(reached, axis=0, prepend=0.0)
    return after.parameters


def _linked_together(events: list[Event]) -> list[Event]:
    """Rounding keeps the total of neighbours, so a group's or a transfer's ends must be those."""
    events = sorted(events, key=lambda event: event.target.value)
    links = edges_of(
        (event.target, node)
        for event in events
        for node in distinct([event.value])
        if node.kind == "state" and any(node == other.target for other in events)
    )
    families = components(dict.fromkeys(event.target for event in events), links)
    return [event for family in families for event in events if event.target in family]
''',

'sir_xl_bundle.solver.stochastic.cost': '''"""What a simulation costs, and what to advise when that is too much."""

from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

import numpy as np

from sir_xl_bundle.solver.errors import IntegrationFailed, InvalidInput
from sir_xl_bundle.solver.ode.course import Course
from sir_xl_bundle.solver.ode.segments import Segment
from sir_xl_bundle.solver.stochastic.forecast import Forecast, mean_run
from sir_xl_bundle.solver.stochastic.prepared import MOST_PEOPLE
from sir_xl_bundle.solver.stochastic.thinning import PropensityBound
from sir_xl_bundle.solver.table import Floats
from sir_xl_bundle.solver.work import BUDGET, Meter

# Seconds of work before the forecast, which has a cost of its own, is made.
_SAMPLE = 0.3
# The forecast is of the average, and chance may well take more.
_OVERRUN = 1.5
# Below this many runs, one at a time is quicker than all together.
SMALLEST_BATCH = 48
BLOCK = 2500
_FEWEST_STEPS = 300
# Steps in which more than this share of a compartment moves are noticeably biased.
_COARSE = 0.2
# The share of the steps that switches may take and still leave a dt to suggest.
_MOST_STOPS = 0.9
_ON_A_STEP = 1e-6


class SimulationMeter(Meter):
    def __init__(self, course: Course, runs: int) -> None:
        super().__init__(self._refusal, _SAMPLE)
        self.course, self.runs = course, runs
        self.bound: PropensityBound | None = None
        size = course.model.size
        self.per_event_alone = 2e-7 + 2e-8 * size
        self.per_round, self.per_event_in_batch = 2e-5 + 8e-7 * size, 2e-8 + 1.5e-9 * size
        self.per_leap = 6e-5 + 8e-7 * size
        self.per_leap_and_run = 1e-7 * len(course.model.transfers)

    def windows(self, segment: Segment, state: Floats) -> Iterable[Segment]:
        """The stretches at whose ends every exact run stops."""
        if self.bound is None:
            return [segment]
        return self.bound.windows(segment, self.course.span, state + 1)

    def forecast(self, done: float) -> float:
        return np.inf if self.spent > _OVERRUN * BUDGET else self._expected_seconds

    def check_leaps(self, dt: float, steps: float) -> None:
        """A switch or a change between two steps cuts that step in two."""
        if steps <= self._most_leaps():
            places = (self._stops - self.course.t_start) / dt
            steps += np.count_nonzero(np.abs(places - places.round()) > _ON_A_STEP)
        if steps > self._most_leaps():
            self._check_stops()
            raise InvalidInput(
                f"dt is {dt:g}, which takes {steps:.4g} steps for each of {self.runs:,} run(s), "
                f"and that is too many. Use a dt of {self._least_dt():.2g} or more, or fewer runs."
            )

    @cached_property
    def _mean_run(self) -> Forecast:
        return mean_run(self.course, self.windows)

    @cached_property
    def _expected_seconds(self) -> float:
        stops = self._mean_run.windows * self._per_window_in_each_run()
        return self._mean_run.events * self._per_event_in_each_run() + stops

    @cached_property
    def _stops(self) -> Floats:
        """When a rate switches or a change acts. No parameter follows the people here."""
        course, ends = self.course, list[float]()
        parameters = course.first.parameters
        for start, end in pairwise(course.edges):
            ends += [segment.end for segment in course.between(start, end, parameters)]
            events = [one for one in course.moments.get(end, []) if one.target.kind == "parameter"]
            parameters = course.changed(course.model.point(parameters, end, ()), events).parameters
        return np.array(ends[:-1])

    def _check_stops(self) -> None:
        if len(self._stops) > _MOST_STOPS * self._most_leaps():
            raise InvalidInput(
                f"the rates switch or change {len(self._stops):,} times in each of {self.runs:,} "
                "run(s), which is too many with any dt. Use fewer runs, an earlier t_end, or a "
                "smooth rate such as COS(t)."
            )

    def _most_leaps(self) -> float:
        # A vast population must be halved many times for each draw.
        halvings = 1 + max(0.0, float(np.log2(self.course.state.max(initial=1.0) / 1e7 + 1e-9))) / 2
        per_step = self.per_leap * (1 + self.runs // BLOCK) + self.per_leap_and_run * self.runs
        return BUDGET / halvings / per_step

    def _least_dt(self) -> float:
        return 1.1 * self.course.span / (self._most_leaps() - len(self._stops))

    def _per_window_in_each_run(self) -> float:
        """Of runs that go together, about half of the last few finish each window alone."""
        alone = self.runs if self.runs < SMALLEST_BATCH else SMALLEST_BATCH // 2
        return self.per_round * alone * -(-self.runs // BLOCK)

    def _per_event_in_each_run(self) -> float:
        if self.runs < SMALLEST_BATCH:
            return self.runs * self.per_event_alone
        return self.per_round * -(-self.runs // BLOCK) + self.runs * self.per_event_in_batch

    def _refusal(self, _: float) -> Exception:
        forecast = self._mean_run
        if forecast.uncountable is not None:
            return too_many_people(forecast.uncountable)
        self._check_stops()
        # However slowly people move, the steps must follow a rate that moves with time.
        fine = 0.03 / max(forecast.fastest, 0.03 * _FEWEST_STEPS / self.course.span)
        dt = max(float(f"{fine:.1g}"), self._least_dt())
        otherwise = (
            ". Those are coarse: fewer runs or an earlier t_end allow finer ones"
            if dt * forecast.fastest > _COARSE
            else ", or use fewer runs or people"
        )
        return InvalidInput(
            f"{self.runs:,} run(s) of this model have too many events to follow one by one. Set dt "
            f"to {dt:.2g} to draw them in steps{otherwise}."
        )


def too_many_people(t: float) -> IntegrationFailed:
    return IntegrationFailed(
        f"the numbers pass {MOST_PEOPLE:g} by t = {t:.6g}, too many to count. Use an earlier t_end."
    )
''',

'sir_xl_bundle.solver.stochastic.counters': '''"""A counter of a share of a flow, such as reported cases, counts some of that flow's own events.

As a flow of its own it would be right on average, but could count more people than moved.
"""

from collections import Counter
from dataclasses import replace

from sir_xl_bundle.solver.expression import ast
from sir_xl_bundle.solver.expression.ast import ONE, STATES, ZERO, Node
from sir_xl_bundle.solver.expression.evaluation import Point
from sir_xl_bundle.solver.model.system import System, Transfer

# Each counter of a flow doubles its pieces.
_MOST_PIECES = 16


def with_shares_counted(model: System, start: Point) -> System:
    pieces = [[flow] for flow in model.transfers]
    for k, counter in enumerate(model.transfers):
        if counter.source is not None or counter.target is not None:
            continue
        terms = list(ast.signed_terms(counter.rate))
        if any(sign < 0 for sign, _ in terms):
            continue
        rest = []
        for _, term in terms:
            found = [
                (j, share)
                for j, flow in enumerate(model.transfers)
                if (share := _share(term, flow)) and 0 <= start.value_or_nan(share) <= 1
                if len(pieces[j]) < _MOST_PIECES
                if not {*counter.counters} & {c for one in pieces[j] for c in one.counters}
            ]
            if len(found) != 1:
                rest.append(term)
                continue
            j, share = found[0]
            chance = Node("MIN", (Node("MAX", (share, ZERO)), ONE))
            pieces[j] = [half for one in pieces[j] for half in _split(one, chance, counter)]
            # Time or a change may take the share past 1.
            rest.append(ast.times(ast.difference(share, chance), model.transfers[j].rate))
        if rest != [term for _, term in terms]:
            pieces[k] = [replace(counter, rate=ast.added(rest))]
    return replace(model, transfers=tuple(one for flow in pieces for one in flow))


def _share(term: Node, flow: Transfer) -> Node | None:
    """What the flow's rate is multiplied by to give the term, if that has no people in it."""
    whole, part = Counter(ast.factors(flow.rate)), Counter(ast.factors(term))
    # A bare I is as likely to mean days of illness as a flow whose rate per head is 1.
    if flow.source is flow.target is None or whole.total() < 2 or whole - part:
        return None
    share = ast.times(ONE, *(part - whole).elements())
    return None if ast.kinds(share) & STATES else share


def _split(flow: Transfer, chance: Node, counter: Transfer) -> tuple[Transfer, Transfer]:
    counted, missed = (ast.times(x, flow.rate) for x in (chance, ast.difference(ONE, chance)))
    counters = flow.counters + counter.counters
    return replace(flow, rate=counted, counters=counters), replace(flow, rate=missed)
''',

'sir_xl_bundle.solver.stochastic.draws': '''"""Random numbers that are the same on every computer.

NumPy may change how a Generator draws from one version to the next, but never a RandomState. That
one counts in C's long, which has 32 bits on Windows and in Pyodide, so large numbers are first cut
down by exact identities (Devroye, Non-Uniform Random Variate Generation, chapter 10).
"""

import numpy as np

from sir_xl_bundle.solver.table import Floats

# Up to this, no square of a deviation inside NumPy's samplers can pass 32 bits.
_LARGEST = 1e7


class Draws:
    def __init__(self, seed: int) -> None:
        bits = np.random.PCG64(seed)
        self._state = np.random.RandomState(bits)
        self.uniform = self._state.random_sample

    def waits_and_picks(self, count: int) -> Floats:
        """A row of exponential numbers and a row of uniform ones."""
        pairs = self.uniform((2, count))
        np.negative(np.log1p(-pairs[0]), out=pairs[0])
        return pairs

    def binomial(self, trials: Floats, chances: Floats) -> Floats:
        """The middle one of n uniform numbers is beta distributed, and settles half of them."""
        settled = np.zeros_like(trials)
        if trials.max(initial=0.0) > _LARGEST:
            trials, chances = trials.copy(), chances.copy()
            while (large := trials > _LARGEST).any():
                n, p = trials[large], chances[large]
                rank = np.floor((n + 1) / 2)
                middle = self._state.beta(rank, n + 1 - rank)
                below = middle <= p
                settled[large] += rank * below
                trials[large] = np.where(below, n - rank, rank - 1)
                chances[large] = np.where(below, (p - middle) / (1 - middle), p / middle)
        drawn: Floats = settled + self._state.binomial(trials.astype(np.int32), chances)
        return drawn

    def poisson(self, means: Floats) -> Floats:
        """The time of the n-th arrival is gamma distributed, and settles most of them."""
        means, settled = means.copy(), np.zeros_like(means)
        while (large := means > _LARGEST).any():
            mean = means[large]
            rank = np.floor(0.99 * mean)  # thirty standard deviations short, so it never overshoots
            settled[large] += rank
            means[large] = np.maximum(mean - self._state.standard_gamma(rank), 0.0)
        drawn: Floats = settled + self._state.poisson(means)
        return drawn
''',

'sir_xl_bundle.solver.stochastic.extinction': '''"""By chance a population or a group can die out, and its I/N must then be 0 and not 0/0."""

from dataclasses import replace

from sir_xl_bundle.solver.expression import ast
from sir_xl_bundle.solver.expression.ast import MIX, STATES, ZERO, Node
from sir_xl_bundle.solver.model.system import System, Transfer


class Guards:
    """Each guard costs time at every event, so none is put where it cannot be needed."""

    def __init__(self, model: System) -> None:
        self.model = model
        self._guarded: dict[Node, Node] = {}

    def flow(self, flow: Transfer) -> Transfer:
        divisors = (node for node in ast.distinct([flow.rate]) if node.kind == "over")
        if not any(ast.kinds(node) & STATES for node in divisors):
            return flow
        if flow.source is None or not ast.divided_by(flow.rate, ast.state(flow.source)):
            return replace(flow, rate=self._shares(flow.rate, None))
        rate = self._shares(flow.rate, flow.source)
        return replace(flow, rate=ast.choice(ast.state(flow.source), rate, ZERO))

    def _shares(self, node: Node, occupied: int | None) -> Node:
        """Makes a part over its whole 0 when the part is 0. `occupied` is known not to be empty."""
        result = ast.with_parts(node, [self._shares(part, occupied) for part in node.parts])
        for divisor in (part.parts[0] for part in node.parts if part.kind == "over"):
            whole = self._members(divisor)
            if occupied in whole or not self._may_empty(whole):
                continue
            for part in ast.factors(node):
                if set() < self._members(part) <= whole:
                    result = ast.choice(part, result, ZERO)
                    result = self._guarded.setdefault(result, result)
                    break
        return result

    def _members(self, node: Node) -> set[int]:
        """The compartments that the node adds up, with any weights; none if it is no such sum."""
        if node.kind in STATES:
            everyone = range(len(self.model.compartments))
            return {int(node.value)} if node.kind == "state" else set(everyone)
        if node.kind not in ("sum", "product", MIX):
            return set()
        members = [self._members(part) for part in node.parts]
        if node.kind == "product":
            members = [one for one in members if one]
            return members[0] if len(members) == 1 else set()
        return set().union(*members) if all(members) else set()

    def _may_empty(self, whole: set[int]) -> bool:
        flows, events = self.model.transfers, self.model.events
        is_left = any(flow.source in whole and flow.target not in whole for flow in flows)
        return is_left or any(e.target.kind == "state" and e.target.value in whole for e in events)
''',

'sir_xl_bundle.solver.stochastic.forecast': '''"""Forecasts the number of events in a run from the model's differential equations."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, NoReturn

import numpy as np

from sir_xl_bundle.solver.expression.evaluation import FAULTS
from sir_xl_bundle.solver.ode import right_hand_side
from sir_xl_bundle.solver.ode.course import Course
from sir_xl_bundle.solver.ode.segments import Segment
from sir_xl_bundle.solver.stochastic.prepared import MOST_PEOPLE
from sir_xl_bundle.solver.table import Floats

# A compartment that starts empty grows faster, per head, than any rate that should set dt.
_FASTEST = 200
_FORECAST_WORK, _FORECAST_STEP = 400_000, 0.05
_STEPS_PER_WINDOW = 10


class Forecast(NamedTuple):
    """`fastest` is a rate per head, and `uncountable` a time by which there are too many people."""

    events: float
    windows: float
    fastest: float
    uncountable: float | None = None


def mean_run(course: Course, cut: Callable[[Segment, Floats], Iterable[Segment]]) -> Forecast:
    """Rough Euler steps, which stop at each window that `cut` gives, so as not to miss a burst."""
    model = course.model
    tally, count = len(model.columns), len(model.compartments)
    flows = tuple(replace(flow, counters=(*flow.counters, tally)) for flow in model.transfers)
    tallied = replace(model, counters=(*model.counters, ""), transfers=flows)
    bind = right_hand_side.plain(tallied, clip=True)
    state, events, fastest, t = course.state.copy(), 0.0, 0.0, course.t_start
    steps = iter(range(_FORECAST_WORK // (20 + model.size)))
    windows, known = 0.0, len(model.parameters)
    try:
        for segment in (window for whole in course.segments(state) for window in cut(whole, state)):
            parameters = segment.parameters[:known]
            derivative = bind(0.0, segment.earliest, segment.latest, _give_up, *parameters)
            t, windows = segment.start, windows + 1
            next(islice(steps, _STEPS_PER_WINDOW, None))
            while t < segment.end:
                next(steps)
                *moves, rate = derivative(t, *state.tolist(), 0.0)
                speed = float((np.abs(moves[:count]) / (state[:count] + 1)).max(initial=0.0))
                h = min(_FORECAST_STEP / (speed + 1e-300), course.span / 300, segment.end - t)
                per_head = rate / (state[:count].sum() + 1)
                fastest = max(fastest, per_head, min(speed, _FASTEST / course.span))
                state += h * np.array(moves)
                events, t = events + h * rate, t + h
                if state.max() > 4 * MOST_PEOPLE:
                    return Forecast(np.inf, windows, fastest, t)
    except (StopIteration, *FAULTS):
        scale = course.span / max(t - course.t_start, 1e-9 * course.span)
        events, windows = events * scale, windows * scale
    return Forecast(events, windows, fastest)


def _give_up(*_: object) -> NoReturn:
    raise ArithmeticError
''',

'sir_xl_bundle.solver.stochastic.gillespie': '''"""Gillespie's direct method, with every run taking its next event at once.

With propensities a_j and their sum a_0, the wait is exponential with rate a_0, and the event is j
with chance a_j / a_0 (Gillespie 1977, J. Phys. Chem. 81:2340). Rates that move with time are
thinned from an upper bound (Lewis and Shedler 1979, Naval Res. Logist. Q. 26:403).
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import accumulate, chain, count
from typing import Any

import numpy as np

from sir_xl_bundle.solver.expression.ast import ZERO, Node, added
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import arrays
from sir_xl_bundle.solver.ode.arrays import Indices
from sir_xl_bundle.solver.ode.segments import Segment
from sir_xl_bundle.solver.stochastic.cost import SMALLEST_BATCH, SimulationMeter
from sir_xl_bundle.solver.stochastic.draws import Draws
from sir_xl_bundle.solver.stochastic.gillespie_scalar import one_run
from sir_xl_bundle.solver.stochastic.prepared import may_be_negative
from sir_xl_bundle.solver.stochastic.propensities import Propensities
from sir_xl_bundle.solver.stochastic.record import Record
from sir_xl_bundle.solver.stochastic.thinning import PropensityBound
from sir_xl_bundle.solver.table import Floats

_MOST_DRAWS = 8192


class DirectMethod:
    """Neither the draws nor their order depend on what is recorded."""

    def __init__(self, model: System, draws: Draws, record: Record, meter: SimulationMeter) -> None:
        self.model, self.draws, self.record, self.meter = model, draws, record, meter
        self.propensities = Propensities(meter.course)
        self.bound = meter.bound = PropensityBound(model) if "time" in model.uses else None
        self.times = np.append(record.times, np.inf)
        # Columns of zeros follow, for a proposed event that is not kept.
        self.stoichiometry = np.hstack(
            [arrays.stoichiometry(model), np.zeros((len(model.columns), 2))]
        )
        self.pairs = chain.from_iterable(self._draw_pairs())

    def advance(self, segment: Segment, runs: Indices, columns: Floats) -> None:
        """Moves the runs' columns, in place, to the end of the segment."""
        for window in self.meter.windows(segment, columns.mean(axis=1)):
            lanes, now = np.arange(len(runs)), np.full(len(runs), window.start)
            rows = np.full(len(runs), self.times.searchsorted(window.start))
            if len(runs) >= SMALLEST_BATCH:
                lanes, now, rows = self._batch(window, runs, columns, now, rows)
            for lane, t, row in zip(lanes.tolist(), now.tolist(), rows.tolist(), strict=True):
                columns[:, lane] = self._alone(window, runs[lane], t, row, columns[:, lane])
            # A faulty rate may bring no event at which to notice it.
            if self.bound or self.propensities.drains:
                self.propensities.at(window, window.end, columns)

    def _batch(
        self, window: Segment, runs: Indices, columns: Floats, now: Floats, rows: Indices
    ) -> tuple[Indices, Floats, Indices]:
        """Until few runs are left. It returns those, with the time and the row that each is at."""
        lanes, y, p, end = np.arange(len(runs)), columns.copy(), window.parameters, window.end
        stops = np.minimum(self.times, end)
        upcoming, stoichiometry, rounds = stops[rows], self.stoichiometry, count()
        people = len(self.model.compartments)
        while len(lanes) >= SMALLEST_BATCH:
            self.meter.spend(self.meter.per_round + self.meter.per_event_in_batch * len(lanes))
            waits, picks = self.draws.waits_and_picks(len(lanes))
            top, *sums = self.bound.top(now, p, y) if self.bound else self._sums(window, now, y)
            # An infinite rate holds a run still, so it is enough to look now and then.
            if (self.bound or next(rounds) % 64 == 0) and not np.max(top) < 1e299:
                self._blame(window, top < 1e299, now, y)
            later = now + waits / top
            due = np.flatnonzero(~(later < upcoming))
            before = y[:, due] if due.size else y
            if self.bound:
                sums = self._sums(window, np.minimum(later, end), y)[1:]
            picks *= top
            chosen = (picks >= sums[0]).astype(np.intp)
            for total in sums[1:]:
                chosen += picks >= total
            y += stoichiometry.take(chosen, axis=1)
            if self.propensities.drains and y[:people].min() < 0:
                overdrawn = (y[:people] < 0).any(axis=0) & (later < end)
                self._blame(window, ~overdrawn, later, y - stoichiometry[:, chosen])
            if due.size:
                reached = later[due]
                following = self.times.searchsorted(np.minimum(reached, end))
                self.record.hold(runs[lanes[due]], rows[due], following, before)
                rows[due], upcoming[due] = following, stops[following]
                if not reached.max() < end:
                    for k in np.flatnonzero(np.isnan(reached))[:1]:
                        self.propensities.blame(window, now[due[k]], before[:, k].tolist())
                    over = reached >= end
                    columns[:, lanes[due[over]]] = before[:, over]
                    going = later < end
                    lanes, rows, upcoming = lanes[going], rows[going], upcoming[going]
                    later, y = later[going], y.compress(going, axis=1)
            now = later
        columns[:, lanes] = y
        return lanes, now, rows

    def _alone(self, window: Segment, run: int, now: float, row: int, columns: Floats) -> Any:
        held: list[tuple[float, ...]] = []
        fail = partial(self.propensities.blame, window)
        after = self._one_run(
            now, window, row, self._listed, self.pairs, held.append, fail, columns.tolist()
        )
        first, last, *states = np.array(held).T
        self.record.hold(
            np.full(len(held), run), first.astype(np.intp), last.astype(np.intp), np.array(states)
        )
        self.meter.spend(self.meter.per_round)
        return after

    def _sums(self, window: Segment, now: Floats, y: Floats) -> list[Any]:
        """The total rate, and then the running sums of the flows' rates."""
        t = np.clip(now, window.earliest, window.latest) if self.bound else 0.0
        lowest, *sums = self._rates(t, window.parameters, y)
        if self.signed and not np.min(lowest) >= -self.propensities.tiny:
            self._blame(window, lowest >= -self.propensities.tiny, now, y)
        return sums

    def _blame(self, window: Segment, is_sound: Any, now: Floats, y: Floats) -> None:
        """Raises the fault of the first run that is not sound, if there is one."""
        for k in np.flatnonzero(~np.broadcast_to(is_sound, now.shape))[:1]:
            self.propensities.blame(window, now[k], y[:, k].tolist())

    def _draw_pairs(self) -> Iterator[Iterator[tuple[float, float]]]:
        size = 128
        while True:
            self.meter.spend(size * self.meter.per_event_alone)
            yield zip(*self.draws.waits_and_picks(size).tolist(), strict=True)
            size = min(2 * size, _MOST_DRAWS)

    @cached_property
    def signed(self) -> list[int]:
        """The flows whose propensities could be negative."""
        return list(range(len(self.model.transfers))) if self.bound else may_be_negative(self.model)

    @cached_property
    def _rates(self) -> Callable[..., tuple[Any, ...]]:
        """The lowest of the signed rates, the total rate, and then the running sums."""
        rates = [flow.rate for flow in self.model.transfers] or [ZERO]
        sums = list(accumulate(rates, lambda total, rate: added([total, rate])))
        lowest = Node("MIN", tuple(rates[k] for k in self.signed)) if self.signed else ZERO
        # X*(X-1) is -0.0 when X is 0, and the wait for it must not be minus infinity.
        total = Node("ABS", (sums[-1],)) if self.signed and not self.bound else sums[-1]
        return arrays.formulas([lowest, total, *sums], len(self.model.compartments))

    @cached_property
    def _one_run(self) -> Callable[..., Any]:
        return one_run(self.model, self.bound, self.propensities.tiny)

    @cached_property
    def _listed(self) -> list[float]:
        return list(self.times.tolist())
''',

'sir_xl_bundle.solver.stochastic.gillespie_scalar': '''"""Gillespie's direct method for one run, as straight-line Python."""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any

from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.expression.codegen import SCALAR_SCOPE, define, formula_lines
from sir_xl_bundle.solver.expression.evaluation import FAULTS
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import right_hand_side
from sir_xl_bundle.solver.stochastic.prepared import may_be_negative, may_overdraw
from sir_xl_bundle.solver.stochastic.thinning import PropensityBound

_SCOPE = SCALAR_SCOPE | {
    "row_at": bisect_left,
    "Faults": FAULTS,
    "Refusal": InvalidInput,
    "never": float("inf"),
}


def one_run(model: System, bound: PropensityBound | None, tiny: float) -> Callable[..., Any]:
    """run(now, window, row, times, draws, hold, blame, columns) gives the columns at window.end.

    hold(first row, last row, *columns) hears of each state that a row of `times` shows.
    """
    columns = "".join(f"y{k}, " for k in range(len(model.columns)))
    count = len(model.parameters) + (bound.extra if bound else 0)
    parameters = "".join(f"p{k}, " for k in range(count))
    fail, last = f"blame(now, [{columns}])", len(model.transfers) - 1
    totals = [right_hand_side.total_line(model)] if "total" in model.uses else []
    rates = [
        *right_hand_side.flow_lines(model),
        *(f"if f{k} < {-tiny!r}: {fail}" for k in may_be_negative(model)),
    ]
    sums = ["f0" if last >= 0 else "0.0", *(f"c{k}" for k in range(1, last + 1))]
    rates += [f"{sums[k]} = {sums[k - 1]} + f{k}" for k in range(1, last + 1)]
    top = "top" if bound else sums[last]
    event = [*totals, *(formula_lines({"top": bound.rate}) if bound else rates)]
    event += [
        f"if 0.0 < {top} < 1e299: now += wait / {top}",
        f"elif {top} <= 0.0: now = never",
        f"else: {fail}",
        "if now >= upcoming:",
        "    following = row_at(times, now if now < end else end)",
        f"    hold((row, following, {columns}))",
        f"    if now >= end: return {columns}",
        "    row, upcoming = following, MIN(times[following], end)",
    ]
    if bound:
        event += ["t = earliest if now < earliest else latest if now > latest else now", *rates]
    event.append(f"pick *= {top}")
    for k, flow in enumerate(model.transfers):
        check = [f"if y{flow.source} < 1.0: {fail}"] if may_overdraw(flow) else []
        moves = [f"y{column} += {step:.1f}" for column, step in flow.effects]
        event.append(f"if pick < {sums[k]}:")
        event += [f"    {line}" for line in (*check, *moves, "continue")]
    lines = [
        "def run(now, window, row, times, draws, hold, blame, columns):",
        f"({columns}), ({parameters}) = columns, window.parameters",
        "end, earliest, latest = window.end, window.earliest, window.latest",
        "upcoming = MIN(times[row], end)",
        "try:",
        "    for wait, pick in draws:",
        *(f"        {line}" for line in event),
        "except Refusal:",
        "    raise",
        "except Faults:",
        f"    {fail}",
    ]
    return define("\\n    ".join(lines), _SCOPE)
''',

'sir_xl_bundle.solver.stochastic.prepared': '''"""A model made ready for chance."""

from contextlib import suppress
from dataclasses import replace

from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.expression import ast
from sir_xl_bundle.solver.expression.ast import STATES, TOTAL, Node
from sir_xl_bundle.solver.expression.operators import having
from sir_xl_bundle.solver.model.compile.remainders import Remainders
from sir_xl_bundle.solver.model.system import System, Transfer
from sir_xl_bundle.solver.ode.course import Course
from sir_xl_bundle.solver.stochastic.counters import with_shares_counted
from sir_xl_bundle.solver.stochastic.extinction import Guards

# Floats count exactly up to 9e15.
MOST_PEOPLE = 1e15


def prepared(course: Course) -> System:
    """A parameter that a change sets from the people differs by run, so it becomes a column."""
    model, t_start = course.model, course.t_start
    start = model.start(t_start)
    people = start.columns[: len(model.compartments)]
    for name, size in zip(model.compartments, people, strict=True):
        check_whole(f"{quoted(name)} in values", size)
    model = _with_overfull_reversed(with_shares_counted(model, start))
    own: dict[Node, Node] = {}
    while found := [
        event.target
        for event in model.events
        if event.target.kind == "parameter" and event.target not in own
        if any(
            node.kind in STATES or (not node.parts and node in own)
            for node in ast.distinct([event.value])
        )
    ]:
        own[found[0]] = ast.state(len(model.columns) + len(own))
    # A column cannot be changed before t_start, so it starts where such changes left it.
    early = {time: events for time, events in course.moments.items() if time < t_start}
    for together in early.values():
        start = course.changed(start, together, early=True)
    settled = [event for events in early.values() for event in events if event.target in own]
    model = replace(
        model,
        events=tuple(event for event in model.events if event not in settled),
        counters=model.counters + tuple(model.parameters[int(node.value)] for node in own),
        initial=model.initial + tuple(ast.number(start.value(node)) for node in own),
    )
    if model.has_fixed_total:
        own[TOTAL] = ast.number(float(round(sum(people))))

    def swapped(node: Node) -> Node:
        return ast.with_leaves(node, lambda leaf: own.get(leaf, leaf)) if own else node

    guards = Guards(model)
    flows = [guards.flow(replace(flow, rate=swapped(flow.rate))) for flow in model.transfers]
    events = [replace(e, target=swapped(e.target), value=swapped(e.value)) for e in model.events]
    return replace(model, transfers=tuple(flows), events=tuple(events))


def _with_overfull_reversed(model: System) -> System:
    """r*S*(1 - S/K) is one flow, which runs backward while S is above K."""
    flows, backward = list(model.transfers), []
    for k in may_be_negative(model):
        flow, algebra = flows[k], Remainders()
        with suppress(InvalidInput):  # too many terms to be such a product
            if any(map(algebra.is_one_flow, algebra.terms(flow.rate))):
                ahead, back = (
                    Node("MAX", (x, ast.ZERO)) for x in (flow.rate, ast.minus(flow.rate))
                )
                flows[k] = replace(flow, rate=ahead)
                backward.append(Transfer(flow.target, flow.source, (), back, flow.place))
    return replace(model, transfers=(*flows, *(flow for flow in backward if flow.effects)))


def check_whole(subject: str, people: float) -> None:
    if people > MOST_PEOPLE:
        raise InvalidInput(f"{subject} is {people:.6g}. Enter at most {MOST_PEOPLE:g} people.")
    if abs(people - round(people)) > 1e-9 + 1e-15 * people:
        raise InvalidInput(
            f"{subject} is {people:.10g}, but chance needs whole people. Enter a whole number, and "
            "not a share of the population."
        )


def may_be_negative(model: System) -> list[int]:
    """The flows whose rates must be watched."""
    signed = {k for k, value in enumerate(model.parameter_values) if value < 0 or k == 0}
    signed |= {
        int(event.target.value)
        for event in model.events
        if event.target.kind == "parameter"
        and (event.value.kind != "number" or event.value.value < 0)
    }

    def is_safe(node: Node) -> bool:
        if node.kind == "state":
            return node.value < len(model.compartments)
        if node.kind in ("parameter", "number"):
            return node.value >= 0 if node.kind == "number" else node.value not in signed
        parts = node.parts[node.kind == "IF" :]
        return node.kind in ("total", *having("never_negative")) or (
            node.kind in having("keeps_sign") and all(map(is_safe, parts))
        )

    return [k for k, flow in enumerate(model.transfers) if not is_safe(flow.rate)]


def may_overdraw(flow: Transfer) -> bool:
    return flow.source is not None and not ast.divided_by(flow.rate, ast.state(flow.source))
''',

'sir_xl_bundle.solver.stochastic.propensities': '''"""The flows' propensities: a_j(x) dt is the chance that flow j moves one person within dt."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from sir_xl_bundle.solver.errors import IntegrationFailed
from sir_xl_bundle.solver.ode import arrays, faults
from sir_xl_bundle.solver.ode.course import Course
from sir_xl_bundle.solver.ode.segments import Segment
from sir_xl_bundle.solver.stochastic.prepared import may_overdraw
from sir_xl_bundle.solver.table import Floats


class Propensities:
    """Names the flow that is negative, drains nobody, or has no value.

    A rate within `tiny` of zero is round-off, as in (1 - 0.9 - 0.1)*I.
    """

    def __init__(self, course: Course) -> None:
        self.model = model = course.model
        people = float(course.state[: len(model.compartments)].sum())
        self.tiny = (1e-7 + 1e-12 * people) / course.span
        self.drains = [k for k, flow in enumerate(model.transfers) if may_overdraw(flow)]
        self._drained = [model.transfers[k].source or 0 for k in self.drains]

    def at(self, segment: Segment, t: float, columns: Floats) -> Floats:
        """A row for each flow and a column for each run, once they are known to be sound."""
        t = _within(segment, t)
        rates = arrays.stacked(self._rates(t, segment.parameters, columns), columns.shape[1:])
        sound = (rates >= -self.tiny) & (rates < np.inf)
        if self.drains:
            sound[self.drains] &= (rates[self.drains] <= self.tiny) | (columns[self._drained] >= 1)
        if not sound.all():
            self.blame(segment, t, columns[:, np.argmin(sound.all(axis=0))].tolist())
        return np.maximum(rates, 0.0, out=rates)

    def blame(self, segment: Segment, t: float, columns: Sequence[float]) -> NoReturn:
        model, t = self.model, _within(segment, t)
        point = model.point(segment.parameters, t, columns)
        for flow in model.transfers:
            rate, subject = point.value_or_nan(flow.rate), f"the rate of {model.describe(flow)}"
            if rate < -self.tiny:
                raise IntegrationFailed(
                    f"{subject} is negative at t = {t:.6g}, and chance needs a rate for each way. "
                    "Write two flows, one each way, or put MAX(0, ...) around it."
                )
            if rate > self.tiny and flow.source is not None and columns[flow.source] < 1:
                name = model.columns[flow.source][:16]
                raise IntegrationFailed(
                    f"{subject} drains {name} when it is empty, at t = {t:.6g}. Make it stop: "
                    f"multiply it by ({name}>0)."
                )
        faults.rate_fault(model, segment.parameters, "", t, columns)

    @cached_property
    def _rates(self) -> Callable[..., tuple[Any, ...]]:
        flows = self.model.transfers
        return arrays.formulas([flow.rate for flow in flows], len(self.model.compartments))


def _within(segment: Segment, t: float) -> float:
    return min(max(float(t), segment.earliest), segment.latest)
''',

'sir_xl_bundle.solver.stochastic.record': '''"""What the runs look like at the times wanted."""

from collections.abc import Sequence

import numpy as np

from sir_xl_bundle.solver.ode.arrays import Indices
from sir_xl_bundle.solver.table import Floats

_MOST_WAITING = 300_000
# Multiples of this are summed apart, or their round-off would linger in later rows.
_VAST = 2.0**33


class Record:
    """With `columns`, their sum in each run; without, every column summed over the runs.

    A state is added where it starts to hold and taken away where it stops, so a run that passes
    many rows between two events costs no more than one that passes one.
    """

    def __init__(self, times: Floats, runs: int, width: int, columns: Sequence[int] | None) -> None:
        self.times, self.columns = times, columns
        self.width = width if columns is None else runs
        self._changes = np.zeros((len(times) + 1) * self.width)
        self._vast: Floats | None = None
        self._waiting: list[tuple[Indices, Indices, Indices, Floats]] = []
        self._size = 0

    def hold(self, runs: Indices, first: Indices, last: Indices, states: Floats) -> None:
        """Each run has its column of `states` from the row `first` until before the row `last`."""
        self._waiting.append((runs, first, last, states))
        self._size += states.size
        if self._size > _MOST_WAITING:
            self._add_waiting()

    def hold_all(self, runs: Indices, first: int, last: int, states: Floats) -> None:
        if last > first:
            self.hold(runs, np.full(len(runs), first), np.full(len(runs), last), states.copy())

    def rows(self) -> Floats:
        self._add_waiting()
        table = self._changes.reshape(-1, self.width)[:-1]
        np.cumsum(table, axis=0, out=table)
        if self._vast is not None:
            table += self._vast.reshape(-1, self.width)[:-1].cumsum(axis=0)
        return table

    def _add_waiting(self) -> None:
        if not self._waiting:
            return
        runs, first, last, states = (
            np.concatenate(part, axis=-1) for part in zip(*self._waiting, strict=True)
        )
        self._waiting, self._size = [], 0
        places = runs
        if self.columns is None:
            places = np.arange(self.width)[:, None]
        else:
            states = states[[*self.columns]].sum(axis=0)
        parts = [(self._changes, states)]
        if self.columns is None and states.max() > _VAST:
            if self._vast is None:
                self._vast = np.zeros_like(self._changes)
            vast = np.floor(states / _VAST) * _VAST
            parts = [(self._changes, states - vast), (self._vast, vast)]
        for changes, part in parts:
            np.add.at(changes, (first * self.width + places).ravel(), part.ravel())
            np.subtract.at(changes, (last * self.width + places).ravel(), part.ravel())
''',

'sir_xl_bundle.solver.stochastic.simulate': '''"""Runs any model by chance, and shows the runs in one of four ways."""

from collections.abc import Sequence
from itertools import pairwise
from textwrap import shorten

import numpy as np

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.limits import MAX_RUNS
from sir_xl_bundle.solver.model import names
from sir_xl_bundle.solver.model.inputs import Change
from sir_xl_bundle.solver.model.model import Model
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode.arrays import Indices
from sir_xl_bundle.solver.ode.course import Course, checked_course
from sir_xl_bundle.solver.ode.segments import Splitter
from sir_xl_bundle.solver.ode.solve import MAX_CELLS, with_totals
from sir_xl_bundle.solver.stochastic.changes import change_runs
from sir_xl_bundle.solver.stochastic.cost import BLOCK, SimulationMeter
from sir_xl_bundle.solver.stochastic.draws import Draws
from sir_xl_bundle.solver.stochastic.gillespie import DirectMethod
from sir_xl_bundle.solver.stochastic.prepared import prepared
from sir_xl_bundle.solver.stochastic.record import Record
from sir_xl_bundle.solver.stochastic.tau_leap import TauLeaping
from sir_xl_bundle.solver.table import Floats, Table, timeline
from sir_xl_bundle.solver.times import Timesteps, output_times

MEAN, RUNS, BANDS, FINAL = SHOWS = ("mean", "runs", "bands", "final")
# A sheet has 16,384 columns.
_MOST_SHOWN = 16_000


def simulate(
    model: Model,
    t_start: float,
    t_end: float,
    timesteps: Timesteps = 10,
    runs: float = 1,
    seed: float = 1,
    show: str = MEAN,
    column: str | None = None,
    dt: float | None = None,
    changes: Sequence[Change] = (),
) -> Table:
    """Exact unless `dt` is given. One seed gives the same runs for every `show` and `timesteps`."""
    show = checks.choice("show", show, SHOWS)
    count = checks.whole("runs", runs, 1, _MOST_SHOWN if show == RUNS else MAX_RUNS)
    draws = Draws(checks.seed(seed))
    times, _ = output_times(t_start, t_end, timesteps)
    system = model.read_with(changes)
    name = _column(system, column)
    followed = system.outputs[name] if show in (RUNS, BANDS) else None
    _check_size(system, show, len(times), count)
    ready = prepared(checked_course(system, t_start, t_end))
    course = Course(Splitter(ready), t_start, t_end)
    recorded = times[:0] if show == FINAL else times.clip(t_start, None)
    record = Record(recorded, count, len(ready.columns), followed)
    meter = SimulationMeter(course, count)
    method = (
        DirectMethod(ready, draws, record, meter)
        if dt is None
        else TauLeaping(ready, draws, record, meter, dt)
    )
    width, ends = len(system.columns), []
    with np.errstate(all="ignore"):
        for block in np.array_split(np.arange(count), -(-count // BLOCK)):
            columns = _follow(course, method, block)
            if show == FINAL:
                ends.append(columns[:width].T)
    if show == FINAL:
        numbers, finals = np.arange(1.0, count + 1), with_totals(system, np.vstack(ends))
        return Table(("run", *system.outputs), np.column_stack([numbers, finals]))
    rows = record.rows()
    if show == MEAN:
        return timeline(times, tuple(system.outputs), with_totals(system, rows[:, :width] / count))
    if show == RUNS:
        return timeline(times, tuple(f"run {k + 1}" for k in range(count)), rows)
    spread = rows.std(axis=1, ddof=1) if count > 1 else np.full(len(times), np.nan)
    mean = rows.mean(axis=1)  # before the quantiles reorder the rows
    bands = [mean, spread, *np.quantile(rows, [0.025, 0.5, 0.975], axis=1, overwrite_input=True)]
    return timeline(times, ("mean", "sd", "lower_95", "median", "upper_95"), np.array(bands).T)


def _follow(course: Course, method: DirectMethod | TauLeaping, runs: Indices) -> Floats:
    """The runs' columns at the end."""
    start = course.model.start(course.t_start)
    parameters = start.parameters
    columns = np.repeat(np.array(start.columns)[:, None], len(runs), axis=1)
    people = columns[: len(course.model.compartments)]
    people.round(out=people)
    for t in (t for t in course.moments if t <= course.t_start):
        parameters = change_runs(course, t, parameters, columns, method.draws)
    for first, last in pairwise(course.edges):
        for segment in course.between(first, last, parameters):
            method.advance(segment, runs, columns)
        parameters = change_runs(course, last, parameters, columns, method.draws)
    times = method.record.times
    method.record.hold_all(runs, int(times.searchsorted(course.t_end)), len(times), columns)
    return columns


def _column(model: System, column: str | None) -> str:
    found = names.find(" ".join((column or "I").split()), model.outputs)
    if found is None and column is not None:
        listed = shorten(", ".join(model.outputs), 80, placeholder=" and so on")
        raise InvalidInput(
            f"column is {quoted(column, 24)}, which the model does not have"
            f"{names.suggestion(column, model.outputs)}. Use one of {listed}."
        )
    return found or next(iter(model.outputs))


def _check_size(model: System, show: str, rows: int, runs: int) -> None:
    width = len(model.outputs) + 1
    needs = {MEAN: rows * width, FINAL: runs * width, RUNS: rows * runs, BANDS: rows * runs // 2}
    cells = needs[show]
    if cells > MAX_CELLS:
        fewer = {MEAN: "timesteps", FINAL: "runs"}.get(show, "timesteps or runs")
        raise InvalidInput(
            f'show "{show}" needs {cells / MAX_CELLS:.2g} times more room than there is. Use fewer '
            f"{fewer}."
        )
''',

'sir_xl_bundle.solver.stochastic.tau_leap': '''"""Euler-multinomial tau-leaping (He, Ionides and King 2010, J. R. Soc. Interface 7:271).

Of n people whose exits have propensities a_j, Binomial(n, 1 - exp(-dt sum(a) / n)) leave in a step,
and take exit j with chance a_j / sum(a). Births are Poisson(a dt).
"""

import numpy as np

from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import arrays, fixed_step
from sir_xl_bundle.solver.ode.arrays import Indices
from sir_xl_bundle.solver.ode.fixed_step_run import steps_within
from sir_xl_bundle.solver.ode.segments import Segment
from sir_xl_bundle.solver.stochastic.cost import SimulationMeter, too_many_people
from sir_xl_bundle.solver.stochastic.draws import Draws
from sir_xl_bundle.solver.stochastic.prepared import MOST_PEOPLE
from sir_xl_bundle.solver.stochastic.propensities import Propensities
from sir_xl_bundle.solver.stochastic.record import Record
from sir_xl_bundle.solver.table import Floats


class TauLeaping:
    """A row between two steps shows the earlier one."""

    def __init__(
        self, model: System, draws: Draws, record: Record, meter: SimulationMeter, dt: float
    ) -> None:
        course = meter.course
        meter.check_leaps(dt, fixed_step.count_steps(course.t_start, course.t_end, dt))
        self.steps = fixed_step.plan_steps(course.t_start, course.t_end, dt)
        self.model, self.draws, self.record = model, draws, record
        self.propensities = Propensities(course)
        self.stoichiometry = arrays.stoichiometry(model)
        exits: dict[int | None, list[int]] = {}
        for k, flow in enumerate(model.transfers):
            exits.setdefault(flow.source, []).append(k)
        self.births = exits.pop(None, [])
        self.sources = np.array(list(exits), dtype=np.intp)
        # The first exit of every compartment that has one, then the second, and so on.
        self.rounds = [
            np.array([(row, own[place]) for row, own in enumerate(exits.values()) if own[place:]]).T
            for place in range(max(map(len, exits.values()), default=0))
        ]

    def advance(self, segment: Segment, runs: Indices, columns: Floats) -> None:
        """Moves the runs' columns, in place, to the end of the segment."""
        steps, _ = steps_within(self.steps, segment)
        inner = self.record.times.searchsorted(steps.times - self.steps.slack)
        first, last = self.record.times.searchsorted([segment.start, segment.end]).tolist()
        rows = [first, *inner[1:-1].clip(first, last).tolist(), last]
        if not steps.sizes.size:
            self.record.hold_all(runs, first, last, columns)
        for k, (t, h) in enumerate(zip(steps.times.tolist(), steps.sizes.tolist(), strict=False)):
            rates = self.propensities.at(segment, t, columns)
            if not rates.any() and "time" not in self.model.uses:
                self.record.hold_all(runs, rows[k], rows[-1], columns)
                return
            self.record.hold_all(runs, rows[k], rows[k + 1], columns)
            # What each exit and those after it take, per unit time.
            later, shares = np.zeros((len(self.sources), len(runs))), []
            for rows_of, flows in reversed(self.rounds):
                later[rows_of] += rates[flows]
                shares.append(np.fmax(rates[flows] / later[rows_of], 0.0))
            people = columns[self.sources]
            columns += self.stoichiometry @ self._moved(rates * h, people, later * h, shares[::-1])
            if columns.max() > 8 * MOST_PEOPLE:
                raise too_many_people(t)

    def _moved(
        self, means: Floats, people: Floats, leaving: Floats, shares: list[Floats]
    ) -> Floats:
        moved = np.zeros_like(means)
        left = self.draws.binomial(people, -np.expm1(-leaving / np.maximum(people, 1.0)))
        for place, ((rows, flows), share) in enumerate(zip(self.rounds, shares, strict=True), 1):
            is_last = place == len(self.rounds)
            moved[flows] = left[rows] if is_last else self.draws.binomial(left[rows], share)
            left[rows] -= moved[flows]
        if self.births:
            moved[self.births] = self.draws.poisson(np.minimum(means[self.births], 9 * MOST_PEOPLE))
        return moved
''',

'sir_xl_bundle.solver.stochastic.thinning': '''"""Thinning: a bound on the total propensity within a window of time, by interval arithmetic.

Events are proposed at that rate and kept in proportion to the true one (Lewis and Shedler, 1979),
which is exact however the rates move with time.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sir_xl_bundle.solver.expression.ast import STATES, ZERO, Node, added, distinct, memoized
from sir_xl_bundle.solver.expression.interval import Intervals
from sir_xl_bundle.solver.model.system import System
from sir_xl_bundle.solver.ode import arrays
from sir_xl_bundle.solver.ode.segments import Segment
from sir_xl_bundle.solver.table import Floats

# More windows make the bound tighter, but every run must stop at the end of each.
_WINDOWS = 48
# A window is cut into pieces if that spares each run this many proposals, and most of them.
_PIECES, _WASTED, _MOST_CUTS = 8, 100, 100


class PropensityBound:
    """`rate` uses the model's parameters, and then those that `windows` gives for each window."""

    def __init__(self, model: System) -> None:
        self._first = count = len(model.parameters)
        self._ends = Node("parameter", (), count), Node("parameter", (), count + 1)
        intervals = Intervals(self._ends)
        self._constants: list[Node] = []
        self._hoisted = memoized(self._with_constants_apart)
        highest = [intervals.of(flow.rate)[1] for flow in model.transfers]
        # The last zero turns -0.0, whose wait would be minus infinity, into 0.0.
        total = added([*(Node("MAX", (one, ZERO)) for one in highest), ZERO])
        self.rate = self._hoisted(total)
        self.extra = len(self._constants)
        self._values = arrays.formulas(self._constants, 0)
        self.top = arrays.formulas([self.rate], len(model.compartments))

    def windows(self, segment: Segment, span: float, typical: Floats) -> Iterator[Segment]:
        """`typical` columns only decide how finely the segment is cut."""
        count = math.ceil(_WINDOWS * (segment.end - segment.start) / span)
        edges = self._refined(segment, np.linspace(segment.start, segment.end, count + 1), typical)
        values = self._extras(segment, edges)
        for k, extra in enumerate(arrays.stacked(values, (len(edges) - 1,)).T.tolist()):
            parameters = [*segment.parameters, *extra]
            start, end = edges[k : k + 2].tolist()
            yield Segment(start, end, parameters, segment.earliest, segment.latest)

    def _extras(self, segment: Segment, edges: Floats) -> tuple[Any, ...]:
        held = np.clip(edges, segment.earliest, segment.latest)
        return self._values(0.0, [*segment.parameters, held[:-1], held[1:]], ())

    def _refined(self, segment: Segment, edges: Floats, typical: Floats) -> Floats:
        """Cuts the windows whose bound is far above the rate, as around a pulse, or infinite."""

        def tops(cuts: Floats) -> Floats:
            top = self.top(0.0, [*segment.parameters, *self._extras(segment, cuts)], typical)
            return np.broadcast_to(top[0], cuts[1:].shape)

        left = _MOST_CUTS
        while left:
            pieces = np.linspace(edges[:-1], edges[1:], _PIECES + 1)
            whole, finer = tops(edges), tops(pieces).mean(axis=0)
            wasteful = (whole > 3 * finer) & ((whole - finer) * np.diff(edges) > _WASTED)
            loose = np.flatnonzero(wasteful | ~(whole < 1e299))[:left]
            if not loose.size:
                break
            edges, left = np.union1d(edges, pieces[:, loose]), left - loose.size
        return edges

    def _with_constants_apart(self, node: Node) -> Node:
        """What has no people in it is worked out once for a window, and not for each event."""
        if node.kind == "over" or any(part.kind in STATES for part in distinct([node])):
            return node._replace(parts=tuple(map(self._hoisted, node.parts)))
        if not node.parts and node not in self._ends:
            return node
        self._constants.append(node)
        return Node("parameter", (), self._first + len(self._constants) - 1)
''',

'sir_xl_bundle.solver.table': '''"""The result of a solve."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# Called as derivative(t, *state).
Derivative = Callable[..., Sequence[float]]


@dataclass(frozen=True)
class Table:
    """Named columns of numbers: `table["I"]` is one column, `table.values` all the rows."""

    columns: tuple[str, ...]
    values: Floats

    def __getitem__(self, column: str) -> Floats:
        if column not in self.columns:
            raise KeyError(column)
        return self.values[:, self.columns.index(column)]


def timeline(times: Floats, names: tuple[str, ...], states: Floats) -> Table:
    """The table with a column `t` before the named states."""
    values = np.empty((len(times), 1 + len(names)))
    values[:, 0] = times
    values[:, 1:] = states
    return Table(("t", *names), values)
''',

'sir_xl_bundle.solver.times': '''"""The span of a solve and the times at which it reports."""

import math
from collections.abc import Sequence

import numpy as np

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.limits import MAX_ROWS
from sir_xl_bundle.solver.table import Floats

Timesteps = float | Sequence[float] | Floats

# Times filled down a sheet as "the cell above + 0.1" drift by about this share of the span.
_DRIFT = 1e-10


class BadOutputTime(InvalidInput):
    """One of the listed times is unusable; a caller that knows its row can say so."""

    def __init__(self, index: int, complaint: str) -> None:
        super().__init__(f"timesteps entry {index + 1} {complaint}")
        self.index = index
        self.complaint = complaint


def span(t_start: float, t_end: float) -> float:
    length = checks.finite("t_end", t_end) - checks.finite("t_start", t_start)
    if length <= 0:
        raise InvalidInput(
            f"t_end is {t_end:.10g}, which is not after t_start ({t_start:.10g}). "
            "Enter a later t_end."
        )
    if math.isinf(length):
        raise InvalidInput(f"t_end ({t_end:g}) is too far from t_start. Use a longer time unit.")
    return length


def output_times(t_start: float, t_end: float, timesteps: Timesteps) -> tuple[Floats, Floats]:
    """The times to report, and how long after t_start each is.

    Solvers work in elapsed time, which keeps its precision when t_start is a date.
    """
    length = span(t_start, t_end)
    if isinstance(timesteps, float | int | np.number):
        count = checks.whole("timesteps", float(timesteps), 1, MAX_ROWS)
        elapsed = np.arange(count, dtype=float)
        if count == 1:
            return elapsed + t_start, elapsed
        elapsed[:-1] *= length / (count - 1)
        elapsed[-1] = length
        times = elapsed + t_start
        times[-1] = t_end
        return times, elapsed
    times = _listed_times(t_start, t_end, np.array(timesteps, dtype=float))
    return times, np.clip(times - t_start, 0.0, length)


def _listed_times(t_start: float, t_end: float, times: Floats) -> Floats:
    if times.ndim != 1 or not 1 <= times.size <= MAX_ROWS:
        raise InvalidInput(
            f"timesteps lists {times.size:,} times. List from 1 to {MAX_ROWS:,} in one column."
        )
    slack = _DRIFT * (t_end - t_start)
    for index in np.flatnonzero(~((times >= t_start - slack) & (times <= t_end + slack)))[:1]:
        raise BadOutputTime(
            int(index),
            f"is {times[index]:.10g}, outside t_start to t_end ({t_start:.10g} to {t_end:.10g}). "
            "Remove it or widen the span.",
        )
    for index in np.flatnonzero(times[1:] <= times[:-1])[:1] + 1:
        raise BadOutputTime(
            int(index),
            f"is {times[index]:.10g}, not after the time before it ({times[index - 1]:.10g}). "
            "List the times in increasing order, each once.",
        )
    return times
''',

'sir_xl_bundle.solver.work': '''"""Counts the work of a call, and refuses early one that would take too long.

Work is counted, never timed, so that every computer gives the same answer. Its unit is a second
on an ordinary computer.
"""

from collections.abc import Callable

BUDGET = 15.0
# So much is spent before the whole is judged, unless the caller has a surer forecast.
_SAMPLE = 0.5


class Meter:
    """Raises refusal(seconds forecast) as soon as the whole is known to be too much.

    The call does the metered work `repeats` times over, each under a meter of its own.
    """

    def __init__(
        self, refusal: Callable[[float], Exception], sample: float = _SAMPLE, repeats: int = 1
    ) -> None:
        self.refusal, self.sample, self.repeats = refusal, sample, repeats
        self.before = self.spent = 0.0

    def spend(self, seconds: float, done: float = 1.0) -> None:
        """`done` is the share of this stage that is now behind."""
        self.spent += seconds
        if self.spent > self.sample and (whole := self.repeats * self.forecast(done)) > BUDGET:
            raise self.refusal(whole)

    def forecast(self, done: float) -> float:
        return self.before + self.spent / max(done, 1e-9)

    def next_stage(self) -> None:
        self.before, self.spent = self.before + self.spent, 0.0
''',

'sir_xl_bundle.udfs': '''"""The worksheet functions: the one place where their names, arguments and help are written.

Each takes cell values and returns rows, one number, or one string that starts "Error: ".
"""

from sir_xl_bundle.udfs.analysis import SIR_MODEL_SUMMARY, SIR_NEXT_GENERATION, SIR_SWEEP
from sir_xl_bundle.udfs.chance import SIR_STOCHASTIC
from sir_xl_bundle.udfs.counts import SIR_COUNTS
from sir_xl_bundle.udfs.curves import SIR, SIR_EULER, SIR_R0, SIR_RK4
from sir_xl_bundle.udfs.fits import SIR_FIT, SIR_MODEL_FIT
from sir_xl_bundle.udfs.growth import SIR_GROWTH, SIR_RT
from sir_xl_bundle.udfs.models import SIR_EXPLAIN, SIR_FLOWS, SIR_MODEL
from sir_xl_bundle.udfs.sensitivity import SIR_SENSITIVITY
from sir_xl_bundle.udfs.summaries import SIR_STEP_CHECK, SIR_SUMMARY

# In the order of the manual and of each host's list.
__all__ = [  # noqa: RUF022
    "SIR",
    "SIR_EULER",
    "SIR_RK4",
    "SIR_R0",
    "SIR_SUMMARY",
    "SIR_STEP_CHECK",
    "SIR_MODEL",
    "SIR_EXPLAIN",
    "SIR_FLOWS",
    "SIR_MODEL_SUMMARY",
    "SIR_SWEEP",
    "SIR_STOCHASTIC",
    "SIR_FIT",
    "SIR_MODEL_FIT",
    "SIR_NEXT_GENERATION",
    "SIR_COUNTS",
    "SIR_GROWTH",
    "SIR_RT",
    "SIR_SENSITIVITY",
]
''',

'sir_xl_bundle.udfs.analysis': '''"""Figures about any model."""

from typing import Any

from sir_xl_bundle import solver
from sir_xl_bundle.cells import arguments, models
from sir_xl_bundle.cells.declaration import worksheet_function
from sir_xl_bundle.cells.results import analysis
from sir_xl_bundle.cells.values import scalars
from sir_xl_bundle.udfs.help import CHANGES, METRIC, MODEL, SPAN

_SEIR = '"SEIR",{"S",9980;"E",20;"I",0;"R",0;"beta",0.3;"sigma",0.2;"gamma",0.1},0,300'


@worksheet_function(
    arguments=MODEL
    | SPAN
    | {
        "metric": 'One result, such as "r0", "peak I" or "I at 30", or a formula such as '
        '"final Cases/N". Leave it out for all.'
    }
    | CHANGES,
    notes="""
        [Analysing a model](analysis.md) defines each metric. What does not apply reads `n/a`, and
        SIR_EXPLAIN says why. For an infection carried by mosquitoes, `r0` is the square root of
        the classical figure.
    """,
    examples=(
        f'=SIR_MODEL_SUMMARY({_SEIR},"peak I")',
        '=SIR_MODEL_SUMMARY("SIS",{"S",990;"I",10;"beta",0.3;"gamma",0.1},0,30)',
    ),
)
def SIR_MODEL_SUMMARY(
    model: Any, values: Any, t_start: Any, t_end: Any, metric: Any = None, changes: Any = None
) -> Any:
    """Returns any model's R0, growth rate, peaks, final values and equilibrium, or one of them."""
    built, timed = models.model(model, values, changes)
    start, end = arguments.span(t_start, t_end)
    wanted = scalars.optional_text("metric", metric, analysis.A_METRIC)
    found = solver.summarize_model(built, start, end, wanted, timed)
    return analysis.summary(found) if wanted is None else analysis.shown(*found.values())


@worksheet_function(
    arguments=MODEL
    | SPAN
    | METRIC
    | {
        "name": "The parameter or initial value to vary.",
        "tries": "A range of values for it. The result has the same shape.",
        "name_2": "A second name to vary.",
        "tries_2": "Its values. A row by a column gives a grid, and two columns give pairs.",
    }
    | CHANGES,
    notes="""
        There is no header. Formulas in values follow the names that are varied. Each result is
        right to 1e-5 relative, and a point that cannot be solved reads `n/a`.
    """,
    examples=(f'=SIR_SWEEP({_SEIR},"peak I","beta",{{0.2,0.3,0.6}},"sigma",{{0.2;1}})',),
)
def SIR_SWEEP(
    model: Any,
    values: Any,
    t_start: Any,
    t_end: Any,
    metric: Any,
    name: Any,
    tries: Any,
    name_2: Any = None,
    tries_2: Any = None,
    changes: Any = None,
) -> Any:
    """Returns one metric of any model for each of many values of one name, or of two."""
    built, timed = models.model(model, values, changes)
    found = solver.sweep(
        built,
        *arguments.span(t_start, t_end),
        scalars.text("metric", metric, analysis.A_METRIC),
        scalars.text("name", name, analysis.A_NAME),
        analysis.tries("tries", tries),
        scalars.optional_text("name_2", name_2, analysis.A_NAME),
        None if tries_2 is None else analysis.tries("tries_2", tries_2),
        timed,
    )
    return analysis.grid(found)


_VACCINATED = '"SIRV",{"S",690;"I",10;"R",0;"V",300;"beta",0.3;"gamma",0.1;"nu",0}'


@worksheet_function(
    arguments=MODEL
    | {
        "show": 'A matrix at the disease-free state: "F" (new infections), "V" (all other moves) '
        'or "K" (F times the inverse of V). Leave it out for r0 and its working.',
        "t_start": "The time or date at which to take rates that move with time (default 0).",
    },
    notes="""
        `r_control` is K's largest eigenvalue, and `r0` the same with the protected counted as
        wholly susceptible. In a matrix, each column is one case, and each row what it leads to.
        [Analysing a model](analysis.md#r0) gives the rule, and the two rows of values that
        overrule it. Where there is no R0, a last row says why.
    """,
    examples=(
        f"=SIR_NEXT_GENERATION({_VACCINATED})",
        f'=SIR_NEXT_GENERATION({_SEIR.removesuffix(",0,300")},"V")',
    ),
)
def SIR_NEXT_GENERATION(model: Any, values: Any, show: Any = None, t_start: Any = 0) -> Any:
    """Returns any model's R0 with its working: the disease-free state, or the matrix F, V or K."""
    built, _ = models.model(model, values, None)
    letter = None if show is None else scalars.option("show", show, analysis.MATRICES)
    found = solver.next_generation(built, scalars.time("t_start", t_start))
    return analysis.working(found) if letter is None else analysis.matrix(found, letter)
''',

'sir_xl_bundle.udfs.chance': '''"""Any model, by chance."""

from typing import Any

from sir_xl_bundle import solver
from sir_xl_bundle.cells import arguments, models
from sir_xl_bundle.cells.declaration import worksheet_function
from sir_xl_bundle.cells.results import spill
from sir_xl_bundle.cells.values import scalars
from sir_xl_bundle.solver.stochastic.simulate import SHOWS
from sir_xl_bundle.udfs.help import CHANGES, MODEL, SPAN, TIMESTEPS

_ONE_CASE = '"SIR",{"S",999;"I",1;"R",0;"beta",0.3;"gamma",0.1},0,100'


@worksheet_function(
    arguments=MODEL
    | SPAN
    | TIMESTEPS
    | {
        "runs": "How many outbreaks to simulate (default 1).",
        "seed": "A whole number (default 1). The same seed gives the same runs; change it for "
        "others.",
        "show": '"mean" (default) of every column, "runs" or "bands" of one column, or "final" for '
        "each run's last values.",
        "column": 'The column that "runs" and "bands" show (default I, or else the first).',
        "dt": "For a large population, the length of steps in which many people move at once. "
        "Left out, every event is followed exactly.",
    }
    | CHANGES,
    notes="""
        [Outbreaks by chance](chance.md) explains the results and the two methods.
    """,
    examples=(
        f'=SIR_STOCHASTIC({_ONE_CASE},6,4,1,"runs")',
        f'=SIR_STOCHASTIC({_ONE_CASE},3,500,1,"bands","Cases",0.25)',
    ),
)
def SIR_STOCHASTIC(
    model: Any,
    values: Any,
    t_start: Any,
    t_end: Any,
    timesteps: Any = 10,
    runs: Any = 1,
    seed: Any = 1,
    show: Any = "mean",
    column: Any = None,
    dt: Any = None,
    changes: Any = None,
) -> Any:
    """Runs any model in whole people, by chance, and returns the mean, the runs or their spread."""
    built, timed = models.model(model, values, changes)
    start, end = arguments.span(t_start, t_end)
    options = (
        scalars.number("runs", runs),
        scalars.number("seed", seed),
        scalars.option("show", show, SHOWS),
        scalars.optional_text("column", column, 'a name such as "I"'),
        scalars.optional_rate("dt", dt),
        timed,
    )
    return spill.rows_with_gaps(
        arguments.at_times(timesteps, lambda at: solver.simulate(built, start, end, at, *options))
    )
''',

'sir_xl_bundle.udfs.counts': '''"""Case data as people keep them, made ready for the fits."""

from typing import Any

from sir_xl_bundle.cells.declaration import worksheet_function
from sir_xl_bundle.cells.results import counts as case_counts
from sir_xl_bundle.cells.results import spill
from sir_xl_bundle.cells.values import scalars
from sir_xl_bundle.solver.incidence.counts import KINDS


@worksheet_function(
    arguments={
        "times": "A column or row of times, dates or weeks, in any order. A header is fine.",
        "counts": "The count at each time. A blank, #N/A, NA or a dash is missing, not zero. Left "
        "out, each row of times is one case.",
        "every": "The length of an interval, such as 7 to make weeks of days. By default the "
        "data's own, or 1 for a list of cases.",
        "kind": 'What the counts are: "new" cases (the default), or a running "total".',
    },
    notes="""
        Each `t` ends its interval, and the first row marks the start. Rows in one interval are
        added, and an interval that is incomplete reads `n/a`. [Case counts](counts.md#counting)
        has the rules.
    """,
    examples=("=SIR_COUNTS({3;1;3;5;3;1})", '=SIR_COUNTS({0;1;2;3;4},{5;8;8;20;31},2,"total")'),
)
def SIR_COUNTS(times: Any, counts: Any = None, every: Any = None, kind: Any = None) -> Any:
    """Turns a list of cases, counts or running totals into new cases per day, week or interval."""
    interval = scalars.optional_rate("every", every)
    stated = None if kind is None else scalars.option("kind", kind, KINDS)
    return spill.rows_with_gaps(case_counts.table(times, counts, interval, stated))
''',

'sir_xl_bundle.udfs.curves': '''"""The curves of the closed SIR model."""

from typing import Any

from sir_xl_bundle import solver
from sir_xl_bundle.cells import arguments
from sir_xl_bundle.cells.declaration import worksheet_function
from sir_xl_bundle.cells.results import spill
from sir_xl_bundle.cells.values import scalars
from sir_xl_bundle.solver.closed.curves import METHODS
from sir_xl_bundle.udfs.help import RATES, SPAN, START, STEPS, TIMESTEPS


@worksheet_function(
    arguments=START
    | RATES
    | SPAN
    | TIMESTEPS
    | {
        "solve_ivp_method": '"RK45" (default), "RK23", "DOP853", "Radau", "BDF", "LSODA", '
        'or "PRECISE" for eight correct digits.',
        "tolerance": "Relative tolerance of each step (default 0.001). PRECISE does not use it.",
    },
    notes="""
        The model is S' = -beta S I / N, I' = beta S I / N - gamma I, R' = gamma I, with
        N = S + I + R. If your course writes new infections as beta S I, pass beta * N.

        The first nine arguments are those of Boardflare's published SIR function, and so are the
        results. That means SciPy's `solve_ivp` at its loose default tolerance: the first example
        ends at S = 81.2082, and the true value is 82.1440. **Use `"PRECISE"` unless you need to
        match those tables.** It is also the fastest method.
    """,
    examples=(
        "=SIR(990,10,0,0.3,0.1,0,50)",
        '=SIR(990,10,0,0.3,0.1,0,50,{0;7;14;50},"PRECISE")',
    ),
)
def SIR(
    s_initial: Any,
    i_initial: Any,
    r_initial: Any,
    beta: Any,
    gamma: Any,
    t_start: Any,
    t_end: Any,
    timesteps: Any = 10,
    solve_ivp_method: Any = "RK45",
    tolerance: Any = None,
) -> Any:
    """Solves the SIR epidemic model and returns a table of t, S, I and R."""
    outbreak = arguments.outbreak(s_initial, i_initial, r_initial, beta, gamma)
    start, end = arguments.span(t_start, t_end)
    method = scalars.option("solve_ivp_method", solve_ivp_method, METHODS)
    rtol = scalars.optional_number("tolerance", tolerance)
    return spill.rows(
        arguments.at_times(
            timesteps, lambda times: solver.solve_sir(outbreak, start, end, times, method, rtol)
        )
    )


@worksheet_function(
    arguments=START | RATES | SPAN | STEPS,
    notes="""
        These are exactly the numbers that a hand calculation gives. Times are t_start + k dt; the
        last step is shorter if dt does not divide the span. A step that is too long can take a
        compartment below zero, and the table shows it.
    """,
    examples=("=SIR_EULER(99,1,0,1.5,0.5,0,5,1)",),
)
def SIR_EULER(
    s_initial: Any,
    i_initial: Any,
    r_initial: Any,
    beta: Any,
    gamma: Any,
    t_start: Any,
    t_end: Any,
    dt: Any = 0.1,
    every: Any = 1,
) -> Any:
    """Steps the SIR model with Euler's method and returns a table of t, S, I and R."""
    outbreak = arguments.outbreak(s_initial, i_initial, r_initial, beta, gamma)
    steps = arguments.steps(t_start, t_end, dt, every)
    return spill.rows(solver.step_sir(outbreak, *steps, "EULER"))


@worksheet_function(
    arguments=START | RATES | SPAN | STEPS,
    notes="""
        The steps and rows are those of SIR_EULER. Halving dt divides the error by about 16, where
        Euler's method divides it by 2.
    """,
    examples=("=SIR_RK4(990,10,0,0.3,0.1,0,50,0.5,20)",),
)
def SIR_RK4(
    s_initial: Any,
    i_initial: Any,
    r_initial: Any,
    beta: Any,
    gamma: Any,
    t_start: Any,
    t_end: Any,
    dt: Any = 0.1,
    every: Any = 1,
) -> Any:
    """Steps the SIR model with the classical Runge-Kutta method and returns t, S, I and R."""
    outbreak = arguments.outbreak(s_initial, i_initial, r_initial, beta, gamma)
    steps = arguments.steps(t_start, t_end, dt, every)
    return spill.rows(solver.step_sir(outbreak, *steps, "RK4"))


@worksheet_function(
    arguments=RATES | START | SPAN | TIMESTEPS,
    notes="""
        Rt = R0 S / N is the number of people that one case infects at time t. The outbreak peaks
        when Rt falls through 1. The table is solved with PRECISE, and needs all five of s_initial,
        i_initial, r_initial, t_start and t_end.
    """,
    examples=("=SIR_R0(0.3,0.1)", "=SIR_R0(0.3,0.1,990,10,0,0,50,6)"),
)
def SIR_R0(
    beta: Any,
    gamma: Any,
    s_initial: Any = None,
    i_initial: Any = None,
    r_initial: Any = None,
    t_start: Any = None,
    t_end: Any = None,
    timesteps: Any = 10,
) -> Any:
    """Returns the basic reproduction number R0 = beta / gamma or, given an outbreak as well, a
    table of t, S, I, R and the effective reproduction number Rt.
    """
    if not arguments.all_or_none(
        s_initial=s_initial, i_initial=i_initial, r_initial=r_initial, t_start=t_start, t_end=t_end
    ):
        scalars.number("timesteps", timesteps)  # unused here, but a broken cell is still reported
        return solver.r0(scalars.rate("beta", beta), scalars.rate("gamma", gamma))
    outbreak = arguments.outbreak(s_initial, i_initial, r_initial, beta, gamma)
    start, end = arguments.span(t_start, t_end)
    return spill.rows(
        arguments.at_times(
            timesteps, lambda times: solver.reproduction_curve(outbreak, start, end, times)
        )
    )
''',

'sir_xl_bundle.udfs.fits': '''"""Fitting to data."""

from typing import Any

from sir_xl_bundle import solver
from sir_xl_bundle.cells import arguments, models
from sir_xl_bundle.cells.declaration import worksheet_function
from sir_xl_bundle.cells.results import fits
from sir_xl_bundle.cells.tables import data_table
from sir_xl_bundle.cells.tables.known_names import KnownNames
from sir_xl_bundle.cells.values import scalars
from sir_xl_bundle.solver.fitting.losses import LOSSES
from sir_xl_bundle.udfs.help import CHANGES, CURVE, FIT_OPTIONS, MODEL, START


@worksheet_function(
    arguments={
        "times": "A column or row of times or dates, in any order. A header is fine.",
        "observed": "The count at each time. A blank, #N/A, NA or a dash is missing, not zero.",
    }
    | START
    | FIT_OPTIONS
    | {
        "observes": 'What was counted: "I", "S", "R", "Cases" (cumulative), "new Cases" (since the '
        'previous time), "new R", or a formula such as "0.25*I". By default, what a selected '
        "header "
        'says, or else "I".',
    }
    | CURVE,
    notes="""
        No starting guess is needed, in any time unit or at any population size. **Read `status`
        before the numbers.** [Fitting](fitting.md) explains the result and each warning.
    """,
    examples=(
        "=SIR_FIT({1,2,3,4,5,6,7,8,9,10,11,12,13,14},"
        "{3,8,26,76,225,298,258,233,189,128,68,29,14,4},762,1,0,0)",
        '=SIR_FIT({2,4,6,8,10,12},{8,76,298,233,128,29},762,1,0,0,"I","negative_binomial",{7;14})',
    ),
)
def SIR_FIT(
    times: Any,
    observed: Any,
    s_initial: Any,
    i_initial: Any,
    r_initial: Any,
    t_start: Any = None,
    observes: Any = None,
    loss: Any = "least_squares",
    curve: Any = None,
) -> Any:
    """Estimates beta, gamma and R0 from outbreak data, with standard errors and 95% intervals."""
    state = arguments.state(s_initial, i_initial, r_initial)
    loss, wanted = scalars.option("loss", loss, LOSSES), fits.curve_times(curve)

    def fit(series: solver.Series) -> solver.Fit:
        return solver.fit_sir(series, *state, fits.start(t_start, [series]), loss, wanted)

    return fits.rows(fits.sir_fit(times, observed, observes, fit, loss), loss)


@worksheet_function(
    arguments=MODEL
    | {
        "data": "A range with a header row: time first, then columns named for what they count, "
        'such as "I", "new Cases" or "p*new Cases".',
        "fit": 'The names in values to estimate, as a range or as "beta, gamma". '
        "Their entries in values are starting guesses.",
    }
    | FIT_OPTIONS
    | CHANGES
    | CURVE,
    notes="""
        The result is that of SIR_FIT, with a row for each name in `fit`. The guesses may be poor.
    """,
    examples=(
        '=SIR_MODEL_FIT("SIR",{"S",762;"I",1;"R",0;"beta",1;"gamma",1},'
        '{"t","I";2,8;4,76;6,298;8,233;10,128;12,29},"beta, gamma",0)',
    ),
)
def SIR_MODEL_FIT(
    model: Any,
    values: Any,
    data: Any,
    fit: Any,
    t_start: Any = None,
    loss: Any = "least_squares",
    changes: Any = None,
    curve: Any = None,
) -> Any:
    """Estimates any model's parameters or initial values from data, with 95% intervals."""
    built, timed = models.model(model, values, changes)
    series, names = (
        data_table.table_series(data, KnownNames.of_model(built)),
        fits.fitted_names(fit),
    )
    start, loss = fits.start(t_start, series), scalars.option("loss", loss, LOSSES)
    result = solver.fit_model(built, series, names, start, loss, timed, fits.curve_times(curve))
    return fits.rows(result, loss)
''',

'sir_xl_bundle.udfs.growth': '''"""How fast counts of new cases grow, with no model of the population."""

from typing import Any

from sir_xl_bundle import solver
from sir_xl_bundle.cells.declaration import worksheet_function
from sir_xl_bundle.cells.results import growth, spill
from sir_xl_bundle.cells.values import scalars

_COUNTS = {
    "times": "A column or row of evenly spaced times or dates, in any order. A header is fine.",
    "counts": "The new cases at each time, not a running total. A blank, #N/A, NA or a dash is "
    "missing, not zero.",
}
_GENERATION = {
    "generation_time": "The mean time from one infection to those that it causes, in the unit of "
    "the times (days, for dates).",
    "generation_sd": "Its standard deviation. Left out, it equals the mean, as in SIR; 0 is a "
    "fixed time.",
}
_RISE = "{1;2;3;4;5;6;7;8},{12;19;21;35;41;62;70;104}"


@worksheet_function(
    arguments=_COUNTS | _GENERATION,
    notes="""
        A negative binomial regression of the counts on time, which needs no population and no
        guess. `reproduction_number` needs `generation_time`. **Read `status` before the numbers.**
        [Case counts](counts.md#growth) has the method.
    """,
    examples=(f"=SIR_GROWTH({_RISE},4,2)",),
)
def SIR_GROWTH(
    times: Any, counts: Any, generation_time: Any = None, generation_sd: Any = None
) -> Any:
    """Estimates the growth rate, the doubling or halving time and R from counts of new cases."""
    found = solver.estimate_growth(
        growth.new_cases(times, counts),
        scalars.optional_rate("generation_time", generation_time),
        scalars.optional_rate("generation_sd", generation_sd),
    )
    return growth.rows(found)


@worksheet_function(
    arguments=_COUNTS
    | _GENERATION
    | {"window": "How many rows each estimate is made over, ending at its own (default 7)."},
    notes="""
        The method is that of Cori and others (2013). A time that is too early, or has too few
        cases, reads `n/a`. [Case counts](counts.md#rt) says what the interval leaves out.
    """,
    examples=(f"=SIR_RT({_RISE},2.5,1,3)",),
)
def SIR_RT(
    times: Any, counts: Any, generation_time: Any, generation_sd: Any = None, window: Any = 7
) -> Any:
    """Estimates the reproduction number at each time, with a 95% interval, from new cases."""
    found = solver.estimate_rt(
        growth.new_cases(times, counts),
        scalars.rate("generation_time", generation_time),
        scalars.optional_rate("generation_sd", generation_sd),
        scalars.number("window", window),
    )
    return spill.rows_with_gaps(found)
''',

'sir_xl_bundle.udfs.help': '''"""Help for the arguments that several functions share."""

START = {
    "s_initial": "Susceptible people at the start: a count, or a fraction of the population.",
    "i_initial": "Infectious people at the start.",
    "r_initial": "Recovered or immune people at the start.",
}
RATES = {
    "beta": "Transmission rate per unit time. New infections are beta*S*I/N.",
    "gamma": "Recovery rate per unit time: 1 divided by the time that a case stays infectious.",
}
SPAN = {
    "t_start": "Time at the start: a number or a date.",
    "t_end": "Time at the end, later than t_start.",
}
TIMESTEPS = {
    "timesteps": "Number of evenly spaced rows, both ends included (default 10), "
    "or a range that lists the times.",
}
MODEL = {
    "model": 'A preset such as "SEIR" (SIR_FLOWS("all") lists them), equations such as '
    "dI/dt = beta*S*I/N - gamma*I, or a range of from, to, rate and, if wanted, count as.",
    "values": "A range of name, value, with every initial value and parameter. A value may be a "
    "formula such as R0*gamma.",
}
METRIC = {
    "metric": 'A metric of SIR_MODEL_SUMMARY, such as "r0", "peak I" or "I at 30", or a formula '
    'of metrics and values, such as "final Cases/N".',
}
CHANGES = {
    "changes": "A range of time, name, value. At that time, each row sets a parameter or the "
    "number in a compartment.",
}
FIT_OPTIONS = {
    "t_start": "The time or date at which the initial values hold (default: the first time).",
    "loss": '"least_squares" (default) for noise of one size, "negative_binomial" for real counts '
    'of cases, or "poisson" for counts with no more than chance spread.',
}
CURVE = {
    "curve": "For the fitted curve and its 95% band in place of the estimates: a number of rows, "
    "or a range of times, which may run past the data.",
}
STEPS = {
    "dt": "Length of one step (default 0.1).",
    "every": "Show a row for every this many steps (default 1). The start and end always show.",
}
''',

'sir_xl_bundle.udfs.models': '''"""Any compartment model."""

from typing import Any

from sir_xl_bundle import solver
from sir_xl_bundle.cells import arguments, models
from sir_xl_bundle.cells.declaration import worksheet_function
from sir_xl_bundle.cells.results import spill
from sir_xl_bundle.cells.values import scalars
from sir_xl_bundle.solver.ode.solve import MODEL_METHODS
from sir_xl_bundle.udfs.help import CHANGES, MODEL, SPAN, TIMESTEPS


@worksheet_function(
    arguments=MODEL
    | SPAN
    | TIMESTEPS
    | {
        "method": '"PRECISE" (default), "RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA", or '
        '"EULER" or "RK4" with dt.',
        "dt": "Length of one step, for EULER and RK4. The output times must be on steps.",
    }
    | CHANGES,
    notes="""
        The columns are t, the compartments in order of first appearance, then the counters.
        [Models](models.md) describes equations, flows, values, changes and the presets.
    """,
    examples=(
        '=SIR_MODEL({"dS/dt = -b*S*I";"dI/dt = b*S*I - r*I"},'
        '{"S",499;"I",1;"b",0.001;"r",0.1},0,40,3)',
        '=SIR_MODEL("SIR",{"S",990;"I",10;"R",0;"beta",0.3;"gamma",0.1},0,120,5,,,{15,"beta",0.08})',
        '=SIR_MODEL({"S","I","b*S*I";"I","R","r*I"},{"S",499;"I",1;"R",0;"b",0.001;"r",0.1},0,40,5)',
    ),
)
def SIR_MODEL(
    model: Any,
    values: Any,
    t_start: Any,
    t_end: Any,
    timesteps: Any = 10,
    method: Any = "PRECISE",
    dt: Any = None,
    changes: Any = None,
) -> Any:
    """Solves a preset model, or your own equations or flows, and returns its curves."""
    built, timed = models.model(model, values, changes)
    start, end = arguments.span(t_start, t_end)
    options = (
        scalars.option("method", method, MODEL_METHODS),
        scalars.optional_rate("dt", dt),
        timed,
    )
    return spill.rows(
        arguments.at_times(
            timesteps, lambda times: solver.solve_model(built, start, end, times, *options)
        )
    )


@worksheet_function(
    arguments=MODEL | CHANGES,
    notes="""
        The rows are each column's equation, N, each formula and each change. Then comes a `note`
        for each thing that is legal but often a slip; a sound model has none. The table is itself
        a valid `model`. [Models](models.md#checking-a-model) lists the notes.
    """,
    examples=(
        '=SIR_EXPLAIN({"S","I","beta S I / N";"I","R","gamma"},'
        '{"S",990;"I",10;"R",0;"R0",3;"gamma",0.1;"beta","R0*gamma"},{15,"R0",0.8})',
    ),
)
def SIR_EXPLAIN(model: Any, values: Any, changes: Any = None) -> Any:
    """Shows how a model was read, as equations, with a note on anything that looks like a slip."""
    return models.explanation(*models.model(model, values, changes))


@worksheet_function(
    arguments={
        "name": 'A preset such as "SEIR", or "all" to list them. Left out, it lists the first '
        "twelve. With values, it may be any model.",
        "values": "The model's values, to show the flows that were read from it.",
    },
    notes="""
        The table is itself a valid `model`. To change it, copy it and paste it as values. The flows
        of equations are the events of [SIR_STOCHASTIC](chance.md). What the equations define is
        written out in the rates, but an initial value among them must then move to values.
    """,
    examples=(
        '=SIR_FLOWS("SEIR")',
        '=SIR_FLOWS("dI/dt = beta*I*(N-I)/N - gamma*I",{"I",30;"N",100;"beta",0.3;"gamma",0.1})',
    ),
)
def SIR_FLOWS(name: Any = None, values: Any = None) -> Any:
    """Returns the table of flows of a preset or of your own model, or else lists the presets."""
    if name is None:
        return models.preset_list()
    return models.preset_flows(name) if values is None else models.flows_of(name, values)
''',

'sir_xl_bundle.udfs.sensitivity': '''"""Which value matters most to a metric."""

from typing import Any

from sir_xl_bundle import solver
from sir_xl_bundle.cells import arguments, models
from sir_xl_bundle.cells.declaration import worksheet_function
from sir_xl_bundle.cells.results import analysis, sensitivity, spill
from sir_xl_bundle.cells.values import scalars
from sir_xl_bundle.udfs.help import CHANGES, METRIC, MODEL, SPAN

_BOUNDED = (
    '"SIR",{"name","value","min","max";"S",990,"","";"I",10,"","";"R",0,"","";'
    '"beta",0.3,0.2,0.6;"gamma",0.1,0.05,0.15},0,300'
)


@worksheet_function(
    arguments=MODEL
    | SPAN
    | METRIC
    | {
        "show": '"elasticity" (default): the % change in the metric for a 1% rise in each value. '
        '"prcc": rank correlations over the ranges in the columns min and max of values. '
        '"samples": the points behind those.',
        "names": 'The values to vary, as a range or as "beta, gamma". By default, every parameter '
        "that is a number or, for prcc, every value with a min and a max.",
        "samples": "The number of points, for prcc and samples (default 1000).",
        "seed": "A whole number that fixes those points (default 1).",
    }
    | CHANGES,
    notes="""
        An elasticity at a zero or a kink reads `n/a`. [Sensitivity](sensitivity.md) says how to
        read each result.
    """,
    examples=(
        f'=SIR_SENSITIVITY({_BOUNDED},"peak I")',
        f'=SIR_SENSITIVITY({_BOUNDED},"final Cases/N","prcc",,100)',
        f'=SIR_SENSITIVITY({_BOUNDED},"r0","samples",,5)',
    ),
)
def SIR_SENSITIVITY(
    model: Any,
    values: Any,
    t_start: Any,
    t_end: Any,
    metric: Any,
    show: Any = "elasticity",
    names: Any = None,
    samples: Any = 1000,
    seed: Any = 1,
    changes: Any = None,
) -> Any:
    """Returns how much each value matters to a metric: sensitivity indices, or PRCC."""
    built, timed = models.model(model, values, changes)
    start, end = arguments.span(t_start, t_end)
    question = built, start, end, scalars.text("metric", metric, analysis.A_METRIC)
    wanted, listed = scalars.option("show", show, sensitivity.SHOWS), sensitivity.names(names)
    sampling = scalars.number("samples", samples), scalars.number("seed", seed)
    if wanted == sensitivity.ELASTICITY:
        return sensitivity.indices(solver.elasticities(*question, listed, timed))
    if wanted == sensitivity.PRCC:
        return sensitivity.ranks(solver.rank_correlations(*question, listed, *sampling, timed))
    return spill.rows_with_gaps(solver.sample_metric(*question, listed, *sampling, timed))
''',

'sir_xl_bundle.udfs.summaries': '''"""Figures about the closed SIR model."""

from typing import Any

from sir_xl_bundle import solver
from sir_xl_bundle.cells import arguments
from sir_xl_bundle.cells.declaration import worksheet_function
from sir_xl_bundle.cells.results import summaries
from sir_xl_bundle.cells.values import scalars
from sir_xl_bundle.udfs.help import RATES, SPAN, START


@worksheet_function(
    arguments=START
    | RATES
    | {
        "metric": 'One result, such as "peak_time" or "attack_rate". With it, the other arguments '
        "may be ranges: a row of beta and a column of gamma give a grid.",
    },
    notes="""
        | Metric | Meaning |
        |---|---|
        | `r0` | beta / gamma |
        | `r_effective` | R0 S / N at the start; the outbreak grows if it is above 1 |
        | `growth_rate` | beta S / N - gamma at the start |
        | `doubling_time` | ln 2 / growth_rate, or `n/a` without growth |
        | `herd_immunity_threshold` | 1 - 1 / R0, or 0 if R0 is below 1 |
        | `peak_time` | time from the start to the peak of I, or 0 if I never rises |
        | `peak_infected` | the largest I |
        | `final_susceptible`, `final_recovered` | S and R when the outbreak is over |
        | `new_infections` | s_initial - final_susceptible |
        | `attack_rate` | new_infections / s_initial, or 0 if nobody is susceptible |

        The figures come from theory, not from a sampled curve. gamma must be above zero.
    """,
    examples=(
        "=SIR_SUMMARY(990,10,0,0.3,0.1)",
        '=SIR_SUMMARY(990,10,0,{0.05,0.3,0.6},{0.1;0.2},"peak_infected")',
    ),
)
def SIR_SUMMARY(
    s_initial: Any, i_initial: Any, r_initial: Any, beta: Any, gamma: Any, metric: Any = None
) -> Any:
    """Returns an outbreak's thresholds, peak and final size, or one of them over a grid."""
    if metric is None:
        return summaries.all_metrics(s_initial, i_initial, r_initial, beta, gamma)
    return summaries.one_metric(metric, s_initial, i_initial, r_initial, beta, gamma)


@worksheet_function(
    arguments=START
    | RATES
    | SPAN
    | {"dt": "The first and longest step to try.", "halvings": "Times to halve it (default 5)."},
    notes="""
        An error is the largest gap to the precise curve over that run's steps, as a fraction of N.
        An order is log2 of the error above divided by this one; it settles at 1 for Euler and 4
        for RK4. A run whose gap exceeds N has blown up, and reads `unstable`. An order reads `n/a`
        in the first row, beside an unstable run, and once an error is down to round-off (1e-11).
    """,
    examples=("=SIR_STEP_CHECK(990,10,0,0.3,0.1,0,100,2,3)",),
)
def SIR_STEP_CHECK(
    s_initial: Any,
    i_initial: Any,
    r_initial: Any,
    beta: Any,
    gamma: Any,
    t_start: Any,
    t_end: Any,
    dt: Any,
    halvings: Any = 5,
) -> Any:
    """Halves the step again and again, and returns the error and order of Euler and RK4."""
    outbreak = arguments.outbreak(s_initial, i_initial, r_initial, beta, gamma)
    start, end = arguments.span(t_start, t_end)
    first, count = scalars.rate("dt", dt), scalars.number("halvings", halvings)
    return summaries.step_errors(solver.check_steps(outbreak, start, end, first, count))
''',
}


class _Importer:
    """Imports modules from _SOURCES."""

    def find_spec(self, name, path=None, target=None):
        if name not in _SOURCES:
            return None
        is_package = any(other.startswith(name + ".") for other in _SOURCES)
        return importlib.util.spec_from_loader(name, self, is_package=is_package)

    def create_module(self, spec):
        return None

    def exec_module(self, module):
        exec(compile(_SOURCES[module.__name__], module.__name__, "exec"), vars(module))


# Lite runs this file again after each edit, so an earlier copy may be loaded.
for _name in _SOURCES:
    sys.modules.pop(_name, None)
sys.meta_path.insert(0, _Importer())
try:
    import numpy
except ImportError:
    raise ImportError(
        "sir-xl: add the lines numpy and scipy to requirements.txt, then restart xlwings Lite."
    ) from None
_udfs = importlib.import_module("sir_xl_bundle.udfs")
