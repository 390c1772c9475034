/* Which components an edit can affect, read off the journal. */

%!  affected(+Mark, -Components:list) is det.
%   Components, some perhaps removed, are all whose faults the changes since Mark may have altered.
affected(Mark, Components) :-
    findall(Fact, ( since(Mark, Change), arg(1, Change, Fact) ), Latest),
    reverse(Latest, Facts),
    findall(Component, ( member(Fact, Facts), affects(Fact, Component) ; watcher(Facts, Component) ), All),
    list_to_set(All, Components).

%!  affects(+Fact, -Component) is nondet.
%   A built-in validator reads Fact when it is applied to Component.
affects(component(Component, _, _), Component).
affects(component(Anchor, _, _), Below) :- anchored(Anchor, Arc), isa(Below, Arc).   % a file may name an absent anchor
affects(component(Property, _, _), Owner) :- literal(Owner, Property, _, _).
affects(parent(Child, _), Component) :- reclassifies(Child, Component).
affects(implied(Child, _, _), Component) :- reclassifies(Child, Component).
affects(axiom(Owner, Kind, _), Component) :-
    ( relates_others(Kind) -> component(Component, _, _) ; reclassifies(Owner, Component) ).
affects(literal(Owner, _, _, _), Owner).
affects(constraint(Owner, _), Component) :- isa(Below, Owner), ( Component = Below ; literal(Component, Below, _, _) ).
affects(attribute(Owner, _, _, _, Flags), Component) :- ( locks(Flags) -> isa(Component, Owner) ; Component = Owner ).

%!  reclassifies(+Child, -Component) is nondet.
%   What Child isa bears on Component. Through an axiom, what a type isa may bear on anything.
reclassifies(Child, Component) :-
    (   has_axioms, isa(Below, Child), is_in_axiom(Below)
    ->  component(Component, _, _)
    ;   isa(Below, Child), ( Component = Below ; anchored(Below, Component) ; literal(Component, Below, _, _) )
    ).

is_in_axiom(Type) :-
    \+ is_instance(Type),
    axiom(Owner, Kind, Names), relates_others(Kind), ( Owner == Type -> true ; memberchk(Type, Names) ).

relates_others(Kind) :- memberchk(Kind, [disjoint, instance_of, union, intersection, may_include, foreign]).

%!  watch(+Component, +Reads:list) is det.
%   A user's validator, applied to Component, asked about these components, or about `everything`.
%   Watches are never undone: one too many only costs a recheck.
watch(Component, Reads) :-
    forall(( member(Read, Reads), \+ watches(Read, Component) ), assertz(watches(Read, Component))).

watcher(Facts, Component) :-
    once(watches(_, _)),
    ( Facts \== [], Read = everything ; member(Fact, Facts), alters(Fact, Read) ),
    watches(Read, Component).

%!  alters(+Fact, -Component) is nondet.
%   Some question about Component has another answer with Fact than without it.
alters(component(Component, _, _), Component).
alters(anchored(Anchor, _), Anchor).
alters(Fact, Below) :- inherited(Fact, Owner), isa(Below, Owner).
