/* A request hits if the steady state has its name stored, and, after a cold start, if enough of the
 * name's requests came before it. Where requests are independent, their order is random. */
#include "forecast.h"

#include <crumb/check/model/cache.h>

/* A name that is seen once is taken to have this many other requests in a history. */
#define RARE_REQUESTS 0.01
/* Classes are of one number of requests up to this, and then each is wider by a constant factor. */
#define EXACT_REQUESTS 64
#define CLASSES_PER_DOUBLING 12
#define LEAST_TICKS 0.5    /* in less, counters behave as they do in this */
#define MOST_DECLINES 4096 /* of one name in a row, that are followed */
#define PLACEMENT_HALVINGS 16

struct solving {
    struct crumb_forecast *forecast;
    const struct crumb_check_input *input;
    const struct crumb_history *history;
    double share;
    double ticks; /* that the model takes the history to last */
};

void crumb_forecast_clear(struct crumb_forecast *forecast)
{
    forecast->unstorable = (struct crumb_misses){0};
    memset(forecast->classes, 0, sizeof(forecast->classes));
}

void crumb_forecast_add(struct crumb_forecast *forecast, uint64_t requests,
                        uint64_t window_requests, bool storable)
{
    double in_window = (double)window_requests;
    if (!storable) {
        forecast->unstorable.sum += in_window;
        forecast->unstorable.squares += in_window * in_window;
        return;
    }
    size_t index = requests <= EXACT_REQUESTS
                       ? requests - 1
                       : EXACT_REQUESTS + (size_t)(CLASSES_PER_DOUBLING *
                                                   log2((double)requests / EXACT_REQUESTS));
    struct crumb_name_class *class = &forecast->classes[CRUMB_MIN(index, CRUMB_NAME_CLASSES - 1)];
    class->names++;
    class->requests += (double)requests;
    class->window_requests += in_window;
    class->window_squares += in_window * in_window;
}

/* Seen from one request, the others of a Poisson stream are that same stream. Counting the request
 * itself would make every rare name look more popular than it is. */
static double other_requests(double requests)
{
    return fmax(requests - 1, RARE_REQUESTS);
}

/* The request that admits a name. */
static uint32_t upper_of(const struct crumb_policy_config *policy)
{
    return policy->kind == CRUMB_POLICY_COUNTER ? policy->upper : 1;
}

/* The chances that the placement offers the store a name's first Data, and each later one. */
struct offers {
    double first, later;
};

/* Under `down` that is the chance of a hit upstream. The upstream is taken for a store that keeps
 * names for some time: at first for ever, and the shorter the more is declined. */
static struct offers offers_to(const struct solving *solving, double requests)
{
    double placed = solving->history->placed, declines = solving->forecast->declines;
    if (solving->input->placement.kind != CRUMB_PLACE_DOWN)
        return (struct offers){placed, placed};
    if (declines <= 1)
        return (struct offers){1 - declines,
                               requests > 1 || solving->history->is_cold ? 1 : 1 - declines};
    return (struct offers){0, -expm1(-other_requests(requests) * (2 - declines) / (declines - 1))};
}

/* The chance that a name is stored in the steady state. Each Data that is declined adds one miss to
 * the hits of a stay in the store. */
static double steady_hit_rate(const struct solving *solving, double requests, double offered)
{
    struct crumb_cache_model *model = solving->forecast->model;
    const struct crumb_policy_config *policy = &model->policy;
    double rho = other_requests(requests) / solving->ticks;
    double stored = policy->kind == CRUMB_POLICY_STATIC ? 1 : crumb_cache_model_at(model, rho);
    if (offered >= 1 || offered <= 0 || stored <= 0)
        return offered > 0 ? stored : 0;
    double stays_per_hit = 1 / stored - 1;
    if (upper_of(policy) > 1) /* most misses end no stay */
        stays_per_hit = crumb_counter_curve_at(&model->curve, rho) / stored - 1 +
                        fdim(1, rho) / rho / (policy->upper - policy->lower);
    return stored / (1 + stays_per_hit * (1 / offered - 1) * stored);
}

/* After a cold start, the share of a name's requests in the window that come before its first copy.
 * Its request number j is in the window if fewer than j came before that. */
static double cold_miss_rate(const struct solving *solving, double requests, struct offers offers)
{
    const double before = solving->history->before_window;
    const uint32_t upper = upper_of(solving->input->policy);
    double exactly = pow(1 - before, requests), fewer = 0, lacking = 1, misses = 0;
    for (uint32_t j = 1; j <= requests && j <= upper + MOST_DECLINES && lacking > 1e-4; j++) {
        fewer += exactly;
        misses += lacking * fewer;
        exactly *= (requests - j + 1) / j * before / (1 - before);
        lacking *= j < upper ? 1 : 1 - (j == upper ? offers.first : offers.later);
    }
    return fmin(misses / (requests * (1 - before)), 1);
}

/* The share of the window that a counter which starts at 0 loses on the steady state. It drifts at
 * rho - 1 a tick; near rho = 1 chance moves it instead, the sooner the lower its cap. */
static double climbing_share(const struct solving *solving, double requests)
{
    const struct crumb_policy_config *policy = solving->input->policy;
    const double ticks = solving->history->ticks, before = ticks * solving->history->before_window;
    if (policy->kind != CRUMB_POLICY_COUNTER || ticks <= 1)
        return 0;
    double rho = other_requests(requests) / ticks;
    double settling = policy->upper / hypot(rho - 1, 1 / sqrt(ticks) + 2.0 / policy->cap);
    return settling * (exp(-before / settling) - exp(-ticks / settling)) / (ticks - before);
}

static double miss_rate(const struct solving *solving, double requests)
{
    struct offers offers = offers_to(solving, requests);
    double steady = steady_hit_rate(solving, requests, offers.later);
    if (!solving->history->is_cold)
        return 1 - steady;
    double cold = cold_miss_rate(solving, requests, offers);
    /* If the last request is near enough, there was one. */
    if (crumb_keeps_recent(solving->input->policy))
        return fmax(1 - steady, cold);
    /* Both the steady state and the cold start have the wait for an offer in them. */
    double always = steady_hit_rate(solving, requests, 1);
    return 1 - fmin(steady, always * (1 - fmax(cold, climbing_share(solving, requests))));
}

/* Also gives the share of the misses whose Data is offered to the store. */
static struct crumb_misses add_up(const struct solving *solving, double *placed)
{
    struct crumb_misses misses = solving->forecast->unstorable;
    double offered = 0;
    for (size_t i = 0; i < CRUMB_NAME_CLASSES; i++) {
        const struct crumb_name_class *class = &solving->forecast->classes[i];
        if (class->window_requests == 0)
            continue;
        double requests = class->requests / class->names, rate = miss_rate(solving, requests);
        struct offers offers = offers_to(solving, requests);
        double firsts =
            solving->history->is_cold
                ? fmin(pow(1 - solving->history->before_window, requests - 1) / requests, rate)
                : 0;
        misses.sum += rate * class->window_requests;
        misses.squares += rate * rate * class->window_squares;
        offered +=
            (firsts * offers.first + (rate - firsts) * offers.later) * class->window_requests;
    }
    *placed = offered / fmax(misses.sum - solving->forecast->unstorable.sum, 1e-9);
    return misses;
}

static void fit_declines(const struct solving *solving)
{
    double low = 0, high = solving->history->placed < 1 ? 2 : 0, placed;
    for (unsigned i = 0; i < (high > 0 ? PLACEMENT_HALVINGS : 1); i++) {
        solving->forecast->declines = (low + high) / 2;
        add_up(solving, &placed);
        *(placed > solving->history->placed ? &low : &high) = solving->forecast->declines;
    }
}

/* For how many names that are always offered a class takes room. After a cold start a name takes
 * none before it has been admitted and offered. */
static double names_taking_room(const struct solving *solving, size_t index)
{
    const struct crumb_name_class *class = &solving->forecast->classes[index];
    double taken = exp(solving->forecast->log_room_taken[index]);
    if (class->names > 0 && solving->history->is_cold) {
        double requests = class->requests / class->names;
        double later = requests - upper_of(solving->input->policy);
        struct offers offers = offers_to(solving, requests);
        taken = later < 0 ? 0 : fmin(taken, 1 - (1 - offers.first) * pow(1 - offers.later, later));
    }
    return taken * class->names / solving->share;
}

/* The least requests with which every name would fit, were the store to keep the most popular. It
 * has a fraction, for the part of the next class that fits. 0 if all the names fit. */
static double requests_at_the_margin(const struct solving *solving)
{
    double room = (double)solving->input->capacity;
    for (size_t i = CRUMB_NAME_CLASSES; room > 0 && i-- > 0;) {
        const struct crumb_name_class *class = &solving->forecast->classes[i];
        double names = names_taking_room(solving, i);
        if (names >= room)
            return class->requests / class->names + 1 - room / names;
        room -= names;
    }
    return 0;
}

/* Soon after a cold start, counters are still counts of requests. The steady state ranks names as
 * they do if it lets the name at the margin gain one request in each tick. A refreshed timer is
 * exact for requests at random places in the history, if it is lengthened so. */
static double model_ticks(const struct solving *solving, double margin)
{
    const struct crumb_policy_config *policy = solving->input->policy;
    const double ticks = solving->history->ticks;
    if (crumb_keeps_recent(policy))
        return policy->kind == CRUMB_POLICY_LRU ? 1 : -1 / log1p(-1 / fmax(ticks, 1 + 1e-9));
    if (policy->kind != CRUMB_POLICY_COUNTER || !solving->history->is_cold)
        return ticks;
    return fmax(fmax(ticks, LEAST_TICKS), fmin(margin, ticks + policy->cap / 2.0));
}

/* A name that is not always offered takes less room, which leaves more for all. Each solution moves
 * halfway to what the last one found, since a whole step would swing. */
static void update_room_taken(const struct solving *solving)
{
    struct crumb_forecast *forecast = solving->forecast;
    double log_taken = 0;
    for (size_t i = 0; i < CRUMB_NAME_CLASSES; i++) {
        const struct crumb_name_class *class = &forecast->classes[i];
        double requests = class->requests / fmax(class->names, 1) + 1;
        double always = class->names > 0 ? steady_hit_rate(solving, requests, 1) : 0;
        if (always > 0) {
            double offered = offers_to(solving, requests - 1).later;
            log_taken = log(fmax(steady_hit_rate(solving, requests, offered) / always, 1e-6));
        }
        forecast->log_room_taken[i] = (forecast->log_room_taken[i] + log_taken) / 2;
    }
}

/* All of a name's requests count here: it takes room whichever of them came last. */
static void fit_store(const struct solving *solving, bool fills)
{
    struct crumb_cache_model *model = solving->forecast->model;
    crumb_cache_model_clear(model);
    for (size_t i = 0; i < CRUMB_NAME_CLASSES; i++) {
        const struct crumb_name_class *class = &solving->forecast->classes[i];
        if (class->names > 0)
            crumb_cache_model_add(model, class->requests / class->names / solving->ticks,
                                  names_taking_room(solving, i));
    }
    uint64_t capacity = solving->input->capacity;
    double rate = solving->history->ticks / solving->history->seconds;
    crumb_cache_model_fit(model, fills ? (double)capacity : INFINITY,
                          crumb_sweep_round_ns(rate, capacity) / CRUMB_SECOND * rate);
}

static bool open_model(struct crumb_forecast *forecast, const struct crumb_policy_config *policy)
{
    if (forecast->model != NULL && crumb_policy_acts_alike(&forecast->model->policy, policy))
        return true;
    struct crumb_error error;
    crumb_forecast_free(forecast);
    forecast->model = crumb_cache_model_create(policy, &error);
    return forecast->model != NULL;
}

bool crumb_forecast_solve(struct crumb_forecast *forecast, const struct crumb_check_input *input,
                          const struct crumb_history *history, double share,
                          struct crumb_misses *misses)
{
    if (!open_model(forecast, input->policy))
        return false;
    struct solving solving = {forecast, input, history, share, 1};
    double margin = requests_at_the_margin(&solving), placed;
    solving.ticks = model_ticks(&solving, margin);
    fit_store(&solving, input->capacity != 0 && (margin > 0 || !history->is_cold));
    if (input->placement.kind == CRUMB_PLACE_DOWN)
        fit_declines(&solving);
    update_room_taken(&solving);
    *misses = add_up(&solving, &placed);
    return true;
}

void crumb_forecast_free(struct crumb_forecast *forecast)
{
    crumb_cache_model_free(forecast->model);
    forecast->model = NULL;
}
