#include "root.h"

#include <crumb/check/model/load.h>

#include <math.h>

#define POINTS_PER_UNIT 8
#define MIDDLE ((CRUMB_LOAD_POINTS - 1) / 2.0)

static double position(uint32_t cap, double log_rho)
{
    return MIDDLE + POINTS_PER_UNIT * (log_rho + asinh(cap * log_rho));
}

struct wanted {
    uint32_t cap;
    unsigned point;
};

static double past_point(void *context, double log_rho)
{
    const struct wanted *wanted = context;
    return position(wanted->cap, log_rho) - wanted->point;
}

void crumb_load_init(struct crumb_load *load, uint32_t cap)
{
    *load = (struct crumb_load){.cap = cap};
    double log_rho = -MIDDLE / POINTS_PER_UNIT;
    for (unsigned point = 0; point < CRUMB_LOAD_POINTS; point++) {
        const struct crumb_equation equation = {past_point, &(struct wanted){cap, point}, 1e-9};
        log_rho = crumb_solve(&equation, log_rho, point > 0 ? log_rho + 1.0 / POINTS_PER_UNIT : 0);
        load->rho[point] = exp(log_rho);
    }
}

void crumb_load_clear(struct crumb_load *load)
{
    memset(load->names, 0, sizeof(load->names));
}

struct crumb_load_place crumb_load_find(const struct crumb_load *load, double rho)
{
    unsigned point = (unsigned)fmin(fmax(position(load->cap, log(rho)), 0), CRUMB_LOAD_POINTS - 2);
    double beyond = (rho - load->rho[point]) / (load->rho[point + 1] - load->rho[point]);
    return (struct crumb_load_place){point, fmin(fmax(beyond, 0), 1)};
}

void crumb_load_add(struct crumb_load *load, double rho, double names)
{
    struct crumb_load_place place = crumb_load_find(load, rho);
    names *= fmin(rho / load->rho[0], 1);
    load->names[place.point] += names * (1 - place.beyond);
    load->names[place.point + 1] += names * place.beyond;
}
