# Waveforms tuned on the full model. docs/refinement.md has the results.
name: refined

oscillators:
  set_b: {file: fitzhugh_nagumo.yaml, delta: 0.001}
  noisy_b: {file: fitzhugh_nagumo.yaml, delta: 0.001, noise: {x: 0.01}}
  # Prigogine and Lefever (1968), J. Chem. Phys. 48:1695.
  brusselator:
    equations:
      x: a - (b + 1)*x + x^2*y
      y: b*x - x^2*y
    parameters: {a: 1, b: 3}
    initial: {x: 1, y: 1}
    noise: {x: 0.002}

designs:
  two_clusters:
    oscillator: noisy_b
    objective: distribution
    power: 0.002
    target: {kappa: 5, clusters: [{phase: pi/2, weight: 1}, {phase: -pi/2, weight: 3}]}
    refine: true
  three_clusters:
    oscillator: noisy_b
    objective: distribution
    power: 0.001
    target: {kappa: 5, clusters: [{phase: 0, weight: 3}, {phase: 2*pi/3}, {phase: -2*pi/3}]}
    refine: true
  half_circle_k12:
    oscillator: noisy_b
    objective: distribution
    power: 0.01
    target: {interval: [-pi/2, pi/2]}
    harmonics: 12
    refine: true
  fast_b: {oscillator: set_b, objective: fast, power: 0.1, refine: true}
  brusselator:
    oscillator: brusselator
    objective: distribution
    power: 0.005
    target: {kappa: 4, clusters: [{phase: 0, weight: 3}, {phase: pi}]}
    refine: true
  # Its check sets it beside the design for the mean frequency, on the same population.
  fast_spread: {oscillator: set_b, objective: fast, power: 0.01, spread: {half_width: 0.02}}
