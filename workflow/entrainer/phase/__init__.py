"""The averaged phase equation: Fourier series, fixed points, convergence, Fokker-Planck."""
