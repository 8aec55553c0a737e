/* The names that one router sees, counted on a grid of rho. A full store couples its names, so its
 * model goes over them many times: the grid makes that cheap however many they are. */
#pragma once

#include <crumb/base/base.h>

#define CRUMB_LOAD_POINTS 641

struct crumb_load {
    uint32_t cap;
    double rho[CRUMB_LOAD_POINTS];
    double names[CRUMB_LOAD_POINTS];
};

/* A rho lies `beyond` of the way from `point` to the next. */
struct crumb_load_place {
    unsigned point;
    double beyond;
};

/* Points are closer within 1 / cap of rho = 1, where a counter turns. */
void crumb_load_init(struct crumb_load *load, uint32_t cap);
void crumb_load_clear(struct crumb_load *load);
struct crumb_load_place crumb_load_find(const struct crumb_load *load, double rho);
/* Shares the names between two points, so that both their number and their requests are kept. */
void crumb_load_add(struct crumb_load *load, double rho, double names);
