/* The two networks of Azimdoost, Westphal and Sadjadpour: a grid, and random points in a square. */
#include "graph.h"

#include <stdlib.h>

bool crumb_graph_grid(struct crumb_graph *graph, uint32_t width, uint32_t height,
                      struct crumb_error *error)
{
    for (uint32_t row = 1; row <= height; row++) {
        for (uint32_t column = 1; column <= width; column++) {
            uint32_t node;
            if (!crumb_graph_node(graph, crumb_sprintf("r%uc%u", row, column).text, &node, error) ||
                (column > 1 && !crumb_graph_link(graph, node, node - 1, error)) ||
                (row > 1 && !crumb_graph_link(graph, node, node - width, error)))
                return false;
        }
    }
    graph->origin = height / 2 * width + width / 2;
    graph->transmissions = sqrt((double)width * height);
    return true;
}

struct point {
    double x, y;
    uint32_t node;
};

static int compare_points(const void *left, const void *right)
{
    const struct point *a = left, *b = right;
    return (a->x > b->x) - (a->x < b->x);
}

static bool link_points(struct crumb_graph *graph, struct point *points, size_t count,
                        double radius, struct crumb_error *error)
{
    qsort(points, count, sizeof(*points), compare_points);
    for (const struct point *a = points; a < points + count; a++) {
        for (const struct point *b = a + 1; b < points + count && b->x - a->x <= radius; b++) {
            double dx = b->x - a->x, dy = b->y - a->y;
            if (dx * dx + dy * dy <= radius * radius &&
                !crumb_graph_link(graph, a->node, b->node, error))
                return false;
        }
    }
    return true;
}

bool crumb_graph_scatter(struct crumb_graph *graph, uint32_t routers, double radius, uint64_t seed,
                         struct crumb_error *error)
{
    struct point *points = calloc((size_t)routers + 1, sizeof(*points));
    if (points == NULL)
        return crumb_graph_lacks_memory(error);
    struct crumb_random random = {crumb_mix(crumb_mix(seed) + 1)};
    points[0] = (struct point){.x = 0.5, .y = 0.5};
    bool made = crumb_graph_node(graph, "origin", &points[0].node, error);
    for (uint32_t i = 1; made && i <= routers; i++) {
        points[i].x = crumb_random_unit(&random);
        points[i].y = crumb_random_unit(&random);
        made = crumb_graph_node(graph, crumb_sprintf("n%u", i).text, &points[i].node, error);
    }
    made = made && link_points(graph, points, (size_t)routers + 1, radius, error);
    free(points);
    graph->transmissions = fmax(1 / (radius * radius), 1);
    return made;
}
