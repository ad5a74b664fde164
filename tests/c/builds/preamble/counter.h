enum { FIRST = __COUNTER__ };
