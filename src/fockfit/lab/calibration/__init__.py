"""From the units and conventions of a lab to those of fockfit."""
