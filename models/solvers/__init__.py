"""Ordinary, delayed, discrete and noisy time, all behind `simulate.simulate`."""
