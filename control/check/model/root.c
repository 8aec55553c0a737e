#include "root.h"

#include <math.h>

#define MAX_STEPS 100

/* False position, with the Illinois rule: an end that stays twice has its excess halved. */
double crumb_solve(const struct crumb_equation *equation, double low, double high)
{
    double above = equation->excess(equation->context, high);
    if (above <= equation->tolerance)
        return high;
    double below = equation->excess(equation->context, low);
    if (below >= -equation->tolerance)
        return low;
    double x = low, last = 0;
    for (unsigned step = 0; step < MAX_STEPS; step++) {
        x = (low * above - high * below) / (above - below);
        double excess = equation->excess(equation->context, x);
        if (fabs(excess) <= equation->tolerance || x <= low || x >= high)
            break;
        if (excess > 0) {
            high = x;
            above = excess;
            below /= last > 0 ? 2 : 1;
        } else {
            low = x;
            below = excess;
            above /= last < 0 ? 2 : 1;
        }
        last = excess;
    }
    return x;
}
