"""CGMES, UCTE, PSS/E and XIIDM: checked here, imported by pypowsybl, and converted from its model to pandapower."""
