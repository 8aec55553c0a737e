/* `crumb bench disk` */
#pragma once

#include <crumb/base/error.h>

bool crumb_bench_disk_main(int argc, char **argv, struct crumb_error *error);
