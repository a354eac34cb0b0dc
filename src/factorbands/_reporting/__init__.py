"""Tables, figures and pages made from stored results. Nothing here simulates."""
