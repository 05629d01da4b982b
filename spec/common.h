/* Four replicas. 0, 1 and 2 are correct. The fourth is Byzantine and has no process: it signs whatever helps it, so
 * two correct replicas complete a quorum against the protocol, and it takes all three to make one without it. */
#define CORRECT   3
#define BYZANTINE 3
#define QUORUM    3

#define MAX(a, b)        (((a) > (b)) -> (a) : (b))
#define MIN(a, b)        (((a) < (b)) -> (a) : (b))
#define MEDIAN(a, b, c)  MAX(MIN(a, b), MIN(MAX(a, b), c))
#define BIT(i)           (1 << (i))
#define HAS(set, i)      (((set) >> (i)) & 1)
#define SIZE(replicas)   (HAS(replicas, 0) + HAS(replicas, 1) + HAS(replicas, 2))

/* A property is a hidden variable, so that a failure prints its name and run.sh can tell which one broke. */
#define CHECK(property, holds) property = (holds); assert(property)
