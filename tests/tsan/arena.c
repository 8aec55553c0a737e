/* Criterion maps its shared memory at 0x200000000000 + 16 MiB * rand_r(), where TSan has taken
 * nearly every address. This keeps it to 0x560000000000 and the 512 GiB above, which TSan leaves to
 * the program. Nothing of Crumb calls rand_r. */
#include <stdlib.h>

int rand_r(unsigned *seed)
{
    return 0x360000 + (int)(++*seed % 0x8000);
}
