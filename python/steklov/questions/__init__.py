"""What can be asked of a piecewise polynomial: integrals, fluxes, extremes, and sums."""
