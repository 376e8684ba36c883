/* Defining and parsing the storage parameters. */
#ifndef EWAH_OPTIONS_H
#define EWAH_OPTIONS_H

#include "storage/parameters.h"

extern void ewah_define_parameters(void);
extern bytea *ewah_parse_parameters(Datum options, bool validate);

#endif
