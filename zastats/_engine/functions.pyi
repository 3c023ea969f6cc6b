from zastats._engine.machine import Function

exp: Function
log: Function
log_expit: Function
divide: Function
deflate: Function
kinked: Function
power: Function
inverse_power: Function
surprise: Function
excess: Function
below: Function
nearest: Function
mask: Function
standardize: Function
standardize_log: Function
square: Function
magnitude: Function
root: Function
