"""Lab files of joint systems: several modes (--modes), or a qubit with a mode (--qubit)."""
