# The quick way through a test of two small arrays.

cdef extern from "Python.h":
    object PyType_GenericNew(PyTypeObject* kind, PyObject* arguments, PyObject* keywords)
    dict PyObject_GenericGetDict(object instance, void* context)
    int PyObject_GenericSetAttr(object instance, object name, object value) except -1


cdef inline object with_fields_of_its_own(model, dict fields):
    instance = PyType_GenericNew(Py_TYPE(model), NULL, NULL)
    # After PyObject_GenericSetDict, Python 3.13 would still look for attributes in the old place.
    PyObject_GenericSetAttr(instance, "__dict__", fields)
    return instance


cdef object result_like(model, const Outcome* out, names):
    """Python would take a tenth of a small test's time to make the result and its null."""
    cdef dict fields = PyObject_GenericGetDict(model, NULL).copy()
    cdef dict moments = PyObject_GenericGetDict(fields["null"], NULL).copy()
    moments["mean"], moments["std"], moments["skewness"] = out.mean, out.std, out.skewness
    if "kurtosis" in moments:
        moments["kurtosis"] = out.kurtosis
    fields["statistic"], fields["pvalue"], fields["n"] = out.statistic, out.pvalue, out.n
    fields["log_pvalue"], fields["correlation"] = out.log_pvalue, out.correlation
    fields["bandwidth"] = (out.x_bandwidth if out.x_bandwidth else None,
                           out.y_bandwidth if out.y_bandwidth else None)
    fields["kernel"], fields["null"] = names, with_fields_of_its_own(fields["null"], moments)
    return with_fields_of_its_own(model, fields)


cdef class Shortcut:
    """Settings that are read once. `make_result` takes test_pair's dict and the kernels' names."""

    cdef Reading reading
    cdef Plan plan
    cdef Py_ssize_t most_rows
    cdef object make_result
    cdef dict models  # a result for each set of routes, which no caller is ever given

    def __cinit__(self, tuple codes not None, Plan plan not None, Py_ssize_t most_rows,
                  make_result):
        if plan.design is not None:
            raise ValueError("no shortcut serves a design")
        self.reading, self.plan, self.most_rows = reading_of(codes), plan, most_rows
        self.make_result, self.models = make_result, {}

    cdef int run(self, x, y, Outcome* out, PartOutcome* parts) except -1:
        cdef Interrupt interrupt
        cdef Team team = self.plan.team(&interrupt)
        cdef Py_buffer views[2]
        cdef Py_buffer* view
        cdef Variable own[2]
        cdef Variable* pair[2]
        cdef int side, held = 0, status = NOT_FINITE
        cdef bint plain = True
        try:
            for side in range(2):
                each = y if side else x
                if type(each) is Variables:
                    pair[side] = (<Variables>each).built_item(0)
                    continue
                PyObject_GetBuffer(each, &views[held], PyBUF_RECORDS_RO)
                pair[side], view, held = own + side, &views[held], held + 1
                plain = plain and 0 < view.ndim < 3 and is_aligned_doubles(view)
                if plain:
                    begin_variable(pair[side], first_request(view, self.reading))
                    plain = is_usable(&pair[side].request.source)
            if plain and pair[0].request.source.n == pair[1].request.source.n <= self.most_rows:
                with nogil:
                    status = test_alone(pair[0], pair[1], &self.plan.settings, NULL, out, parts,
                                        team).status
        except ValueError:  # a dtype that has no buffer format
            return NOT_FINITE
        finally:
            for side in range(held):
                PyBuffer_Release(&views[side])
        return -1 if status == INTERRUPTED else status

    def test(self, x, y, names):
        """The result for arrays or built variables. None unless all is plain and needs no word."""
        cdef Outcome out
        cdef PartOutcome parts[MOST_PARTS]
        cdef Py_ssize_t count = count_parts(&self.plan.settings)
        memset(parts, 0, count * sizeof(PartOutcome))
        if self.run(x, y, &out, parts) != OK or out.flags & ~(LUMPY | CAPPED):
            return None
        if count or out.flags:
            return self.make_result(with_parts(&out, parts, count), names)
        model = self.models.get(out.routes)
        if model is None:
            model = self.models[out.routes] = self.make_result(with_parts(&out, parts, 0), names)
        return result_like(model, &out, names)
