# Every key of a study in release 1.0.0. The datasets beside this file came from it.
name: released
oscillators:
  cell:
    equations: {x: x - cube(x) - y, y: eta*shifted}
    functions: {cube(v): a*v^3}
    expressions: {shifted: x + b}
    parameters: {a: 1/3, b: 0.25, eta: 0.15}
    initial: {x: 1, y: 0}
    input: x
    origin: x
    noise: {x: 0.01}
    delta: 0.005
designs:
  quick:
    oscillator: cell
    objective: fast
    power: 0.05
    detuning: 0.005
    epsilon_f: 0.06
    epsilon_c: 0.001
    constraints: {min: -0.3, max: 0.3, zero_mean: true, max_harmonic: 3}
    refine: {size: 64}
    tongue: true
    verify: {periods: 5}
  split:
    objective: distribution
    power: 0.002
    harmonics: 3
    restarts: 1
    seed: 1
    spread: {std: 0.001, members: 2, relative: true}
    target: {kappa: 2, clusters: [{phase: pi/2, weight: 1}]}
    verify: {size: 256, periods: 40, steps_per_period: 400, scheme: heun, seed: 2, shards: 2}
    ensemble: {size: 16, periods: 4, record_every: 2}
  wide: {objective: locking_range, side: both, power: 0.01, drive_period: 22, verify: false}
reproduces_paper: false
