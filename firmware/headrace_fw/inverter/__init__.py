"""Driving a hybrid inverter by modes."""
