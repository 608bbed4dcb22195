# FitzHugh-Nagumo, in the paper's form. Its set A has eta = 0.25, and set B has eta = 0.15.
equations:
  x: x - a*x^3 - y
  y: eta*(x + b)
parameters: {a: 1/3, b: 0.25, eta: 0.15}
initial: {x: 1, y: 0}
input: x
