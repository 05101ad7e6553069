device: neural
