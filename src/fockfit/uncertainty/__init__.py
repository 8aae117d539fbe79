"""Estimates and intervals of quantities, from the record of a fit."""
