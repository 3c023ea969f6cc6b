from zastats._engine.machine import Function

log_add: Function
log_gamma: Function
inverse_gaussian: Function
inverse_gaussian_cell: Function
gamma_cell: Function
log_gamma_draw: Function
