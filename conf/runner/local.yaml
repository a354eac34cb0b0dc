# joblib processes on this machine.
backend: local
