"""The two chains of parts that a link can be, and the design that names one."""
