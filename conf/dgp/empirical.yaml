# Loadings, dynamics and error covariance estimated from a panel: dgp=empirical dgp.file=FILE.
structure: empirical
file: null
read: {}  # Options of factorbands.read_panel, as in +dgp.read.start=1985.
r: auto
T: null   # The panel's own, unless given.
N: null
tau: null
variance_range: null
loading_range: null
