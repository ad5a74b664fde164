#ifndef PEOPLE
#define PEOPLE 4
#endif
