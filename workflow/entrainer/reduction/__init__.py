"""Oscillator -> orbit, PSF, Hessian, effective frequency and diffusion."""
