/* Literals, against their own datatype and against the kind, datatypes and domain of their property.

literal(Owner, Property, Text, form(Datatype, Integer, Spellings)) is one value of an attribute. Datatype is `untyped`
if the value came from no RDF; Integer is the whole number that Text writes, or `null`; and Spellings are the datatypes
in whose notation Text is written. datatype(Name, Known) gives the atom for each datatype that these rules know.
namesake(Property) holds if the attributes of its name are those of another predicate, as `comment` is of RDFS.

axiom(Property, datatypes, Names) allows only literals of these datatypes: with no Names, no literal at all.
axiom(Property, only_literals, []) allows no arc.
*/

%!  literal_fault(+Component, -Property, -Reason) is nondet.
%   A literal of Component, or Component as an arc, is not what Property allows.
literal_fault(Owner, Key, ["its ", name(Key), " is ", name(Text), ", which is no valid ", name(Datatype)]) :-
    literal(Owner, Key, Text, Form),
    is_malformed(Form), Form = form(Datatype, _, _).
literal_fault(Owner, Property, ["its ", name(Key), " is ", name(Text), ", but ", name(Property), " needs "|Need]) :-
    unmet_datatypes(Owner, Key, Text, Property, Datatypes),
    forall(member(Datatype, Datatypes), datatype(Datatype, _)),
    ( Datatypes == [] -> Need = ["a resource, not a literal"] ; Need = [names(Datatypes, " or ")] ).
literal_fault(Owner, Property, ["it has a ", name(Key), ", but ", name(Property), " is for ", names(Types, " or ")]) :-
    domain_verdict(Owner, Key, demand(Property, _, Types), no).
literal_fault(Arc, Property, ["it ends on ", name(Target), ", but ", name(Property), " needs a literal"]) :-
    role(Arc, arc([_, Target-_|_])), Target \== null, is_instance(Arc),
    ancestorof(Property, Arc), axiom(Property, only_literals, _).

%!  literal_doubt(+Component, -Reason) is nondet.
%   Whether a literal of Component is allowed rests on something that the graph does not hold.
literal_doubt(Owner, ["its ", name(Key), " is ", name(Text), ", and which literals stand for ", name(Datatype),
                      " is unknown"]) :-
    unmet_datatypes(Owner, Key, Text, _, Datatypes),
    once(( member(Datatype, Datatypes), \+ datatype(Datatype, _) )).
literal_doubt(Owner, ["it has a ", name(Key), ", and "|Reason]) :-
    domain_verdict(Owner, Key, Demand, unknown(Why)),
    doubt_reason(Demand, Why, Reason).

unmet_datatypes(Owner, Key, Text, Property, Datatypes) :-
    literal(Owner, Key, Text, Form), \+ namesake(Key), \+ is_malformed(Form),
    isa(Key, Property), axiom(Property, datatypes, Datatypes),
    \+ ( member(Datatype, Datatypes), has_datatype(Form, Datatype) ).

%!  domain_verdict(+Owner, -Key, -Demand, ?Verdict) is nondet.
%   Owner has a literal under Key, which makes Demand of it. A class that has no type of its own may be anything.
domain_verdict(Owner, Key, Demand, Verdict) :-
    role(Owner, node),
    setof(Known, Text^Form^literal(Owner, Known, Text, Form), Keys), member(Key, Keys),
    role(Key, arc(_)), \+ namesake(Key), note_type(Key),
    demands(Key, Demands), Demand = demand(_, 1, _), member(Demand, Demands),
    verdict(Owner, Demand, Found),
    (   Found == no, \+ is_instance(Owner), \+ axiom(Owner, instance_of, _)
    ->  Verdict = unknown([name(Owner), " is a class, and has no type of its own"])
    ;   Verdict = Found
    ).

%!  is_malformed(+Form) is semidet.
is_malformed(form(Datatype, Integer, Spellings)) :- datatype(Datatype, Known), \+ writes(Known, Integer, Spellings).

%!  has_datatype(+Form, +Wanted) is semidet.
%   A number counts by its value, so that 5 is a nonNegativeInteger and 1.5 a float.
has_datatype(form(Datatype, _, _), Datatype) :- !.
has_datatype(form(Datatype, Integer, Spellings), Name) :-
    datatype(Name, Wanted),
    (   ( Datatype == untyped ; by_notation(Wanted, _) )
    ->  writes(Wanted, Integer, Spellings)
    ;   Wanted == literal
    ->  true
    ;   datatype(Datatype, Stated), counts_as(Stated, Wanted, Integer)
    ),
    !.

counts_as(Stated, Wanted, _) :- derived(Stated, Wanted).
counts_as(Stated, Wanted, _) :- derived(Stated, string), derived(Wanted, string).
counts_as(Stated, Wanted, _) :- derived(Stated, number), memberchk(Wanted, [float, double]).
counts_as(Stated, Wanted, Integer) :- derived(Stated, decimal), derived(Wanted, integer), within(Wanted, Integer).

%!  writes(+Datatype, +Integer, +Spellings:list) is semidet.
%   A text with these spellings, and this value if it is a whole number, is a valid Datatype.
writes(Datatype, Integer, Spellings) :-
    by_notation(Datatype, Choices), !,
    member(Choice, Choices), writes(Choice, Integer, Spellings), !.
writes(Datatype, Integer, Spellings) :-
    (   derived(Datatype, Base), notation(Base, Spelling)
    ->  memberchk(Spelling, Spellings)
    ;   true
    ),
    ( derived(Datatype, integer) -> within(Datatype, Integer) ; true ).

within(Datatype, Integer) :-
    integer(Integer),
    forall(bounds(Datatype, Least, Most), ( Least =< Integer, Integer =< Most )).

%!  derived(+Datatype, ?Base) is nondet.
%   Base is Datatype or one that it restricts, nearest first.
derived(Datatype, Datatype).
derived(Datatype, Base) :- restricts(Datatype, Next), derived(Next, Base).

restricts(Datatype, integer) :- bounds(Datatype, _, _).
restricts(Datatype, string) :- memberchk(Datatype, [normalizedString, token, language, 'Name', 'NCName', 'NMTOKEN']).
restricts(string, 'PlainLiteral').
restricts(langString, 'PlainLiteral').
restricts(integer, decimal).
restricts(decimal, real).
restricts(real, number).
restricts(float, number).
restricts(double, number).
restricts(dateTimeStamp, dateTime).
restricts(dayTimeDuration, duration).
restricts(yearMonthDuration, duration).

bounds(nonNegativeInteger, 0, inf).
bounds(positiveInteger, 1, inf).
bounds(nonPositiveInteger, -inf, 0).
bounds(negativeInteger, -inf, -1).
bounds(long, -(2**63), 2**63 - 1).
bounds(int, -(2**31), 2**31 - 1).
bounds(short, -32768, 32767).
bounds(byte, -128, 127).
bounds(unsignedLong, 0, 2**64 - 1).
bounds(unsignedInt, 0, 2**32 - 1).
bounds(unsignedShort, 0, 65535).
bounds(unsignedByte, 0, 255).

notation(number, double).
notation(Datatype, Datatype) :-
    memberchk(Datatype, [integer, decimal, boolean, date, dateTime, time, duration, gYear, gYearMonth, gMonthDay,
                         gMonth, gDay, hexBinary, shortTime]).

%!  by_notation(?Datatype, ?Choices) is nondet.
%   The datatypes of schema.org, whose values are written as plain text.
by_notation(schemaText, [string]).
by_notation(schemaNumber, [double]).
by_notation(schemaInteger, [integer]).
by_notation(schemaBoolean, [boolean]).
by_notation(schemaDate, [date, dateTime, gYear, gYearMonth, shortTime]).
by_notation(schemaTime, [time, shortTime]).
