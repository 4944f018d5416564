"""The specification, the likelihood and the Kalman filter, on plain arrays."""
