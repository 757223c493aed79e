"""Stochastic dynamic AC optimal power flow by the artificial bee colony, after Bai et al. (2017)."""
