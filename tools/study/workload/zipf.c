#include <crumb/base/memory/allocate.h>
#include <crumb/study/workload/zipf.h>

#include <stdlib.h>

/* From this rank on, the Euler-Maclaurin formula is good to 1e-9 of a term. */
#define SMOOTH_RANK 256

double crumb_zipf_weight(double exponent, uint64_t first, uint64_t count)
{
    double sum = 0;
    for (; count > 0 && first < SMOOTH_RANK; first++, count--)
        sum += pow((double)first + 1, -exponent);
    if (count == 0)
        return sum;
    double from = (double)first + 0.5, to = from + (double)count;
    double span = log1p((double)count / from), power = 1 - exponent;
    double integral = power == 0 ? span : pow(from, power) * expm1(power * span) / power;
    return sum + integral + exponent / 24 * (pow(to, -exponent - 1) - pow(from, -exponent - 1));
}

/* Heights fall with rank, so the columns with too much are the first and those with too little the
 * last, and two cursors pair them with no work lists. */
static void fill_columns(struct crumb_zipf *zipf, double exponent)
{
    double scale = zipf->names / crumb_zipf_weight(exponent, 0, zipf->names);
    uint32_t donor = 0, last = zipf->names - 1;
    double left = scale;
    while (donor < last) {
        if (left < 1) {
            zipf->columns[donor] = (struct crumb_zipf_column){(uint32_t)(left * 0x1p32), donor + 1};
            donor++;
            left = fmax(scale * pow(donor + 1.0, -exponent) - (1 - left), 0);
        } else {
            double height = fmin(scale * pow(last + 1.0, -exponent), 1 - 0x1p-32);
            zipf->columns[last--] = (struct crumb_zipf_column){(uint32_t)(height * 0x1p32), donor};
            left -= 1 - height;
        }
    }
    zipf->columns[donor] = (struct crumb_zipf_column){UINT32_MAX, donor};
}

bool crumb_zipf_init(struct crumb_zipf *zipf, uint32_t names, double exponent,
                     struct crumb_error *error)
{
    *zipf = (struct crumb_zipf){names, crumb_allocate_table(names * sizeof(*zipf->columns))};
    if (zipf->columns == NULL)
        return crumb_fail(error, "not enough memory for %u names; use fewer", names);
    fill_columns(zipf, exponent);
    return true;
}

void crumb_zipf_free(struct crumb_zipf *zipf)
{
    free(zipf->columns);
    zipf->columns = NULL;
}
