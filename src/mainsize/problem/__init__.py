"""What is to be designed: the network, the choices, the limits and the loadings."""
