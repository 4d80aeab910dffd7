"""Ordinary, delayed and discrete time, all behind `simulate.simulate`."""
