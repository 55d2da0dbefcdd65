/* How a relative curve numbers its levels. A code has the sign of its sample. */
#ifndef DITHERCODEC_RELATIVE_CODES_H
#define DITHERCODEC_RELATIVE_CODES_H

enum {
    ZERO_CODE = 128,  /* the size of zero's code. No dither is wide enough to turn its sign... */
    FIRST_CODE = 512, /* ...or to reach it from the other sizes, whose positions are counted from here */
};

#endif
