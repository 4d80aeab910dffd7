"""What small changes to a lasting motion do: tangent vectors, Floquet and Lyapunov exponents."""
