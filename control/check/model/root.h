/* Solving one equation in one unknown. */
#pragma once

struct crumb_equation {
    double (*excess)(void *context, double x); /* rises with x */
    void *context;
    double tolerance; /* of the excess */
};

/* The x from `low` to `high` at which the excess is 0, or else the nearer end. The last call of
 * `excess` is at that x, so what it left in its context is the solution. */
double crumb_solve(const struct crumb_equation *equation, double low, double high);
