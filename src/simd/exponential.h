/* 2^y - offset. With an offset of 1 this keeps expm1's relative precision near y = 0. */
INLINE Vector power_of_two(Vector y, double offset) {
    /* The floor keeps squares of the result clear of subnormals, which are very slow. */
    y = maximum(y, splat(-500));
#if LANES == 8
    /* Two registers hold 2^(k/16), which leaves a much shorter range for the polynomial. */
    static const double sixteenths[16] = {
        1.0, 1.0442737824274138, 1.0905077326652577, 1.1387886347566916,
        1.189207115002721, 1.241857812073484, 1.2968395546510096, 1.3542555469368927,
        1.4142135623730951, 1.4768261459394993, 1.5422108254079407, 1.6104903319492543,
        1.681792830507429, 1.7562521603732995, 1.8340080864093424, 1.9152065613971474,
    };
    /* Adding this rounds y to sixteenths and leaves their count in the low bits. */
    const double rounder = 0x1.8p48;
    Vector shifted = y + rounder, rounded = shifted - rounder, r = y - rounded;
    Vector fraction = _mm512_permutex2var_pd(load(sixteenths), (__m512i)shifted, load(sixteenths + 8));
    Vector scale = _mm512_scalef_pd(fraction, rounded);
    /* The Chebyshev interpolant of (2^r - 1) / r on [-1/32, 1/32]. */
    Vector q = r * 0.00015403723980749256 + 0.0013333781576784268;
    q = q * r + 0.009618129106919537;
    q = q * r + 0.0555041086566393;
    q = q * r + 0.24022650695910075;
    q = q * r + 0.6931471805599457;
#else
    /* Adding this rounds y to an integer and leaves its biased exponent in the low bits. */
    const double rounder = 0x1.8p52 + 1023;
    Vector shifted = y + rounder, r = y - (shifted - rounder);
    Vector scale = (Vector)((Bits)shifted << 52);
    /* The Chebyshev interpolant of (2^r - 1) / r on [-1/2, 1/2]. */
    Vector q = r * 7.070977866508138e-09 + 1.0205905413765595e-07;
    q = q * r + 1.3215451633221434e-06;
    q = q * r + 1.5252672924850737e-05;
    q = q * r + 0.00015403530424776529;
    q = q * r + 0.0013333558200794592;
    q = q * r + 0.009618129107618665;
    q = q * r + 0.05550410866465167;
    q = q * r + 0.24022650695910075;
    q = q * r + 0.6931471805599462;
#endif
    return (scale * r) * q + (scale - offset);
}
