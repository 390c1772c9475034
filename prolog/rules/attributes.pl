/* getAttr and getValue: what a component has, or inherits, under an attribute's name. */

%!  get_value(+Component, ?Name, -Value) is nondet.
%   Value is a candidate for the attribute. Where priorities tie there are several, each once.
get_value(Component, Name, Value) :-
    (   var(Name)
    ->  setof(Known, attribute_name(Component, Known), Names), member(Name, Names)
    ;   true
    ),
    get_attr(Component, Name, Candidates),
    member(_-Value, Candidates).

attribute_name(Component, Name) :- isa(Component, Owner), attribute(Owner, Name, _, _, _).

%!  get_attr(+Component, +Name, -Candidates:ordset) is det.
%   Candidates are Priority-Value pairs. An own attribute wins, whatever its priority.
get_attr(Component, Name, [Priority-Value]) :- attribute(Component, Name, Value, Priority, _), !.
get_attr(Component, Name, Candidates) :- inherited_attr(Component, Name, Candidates).

%!  inherited_attr(+Component, +Name, -Candidates:ordset) is det.
%   Of all that the nearest parents offer, those with the lowest priority number.
inherited_attr(Component, Name, Candidates) :-
    findall(Candidate,
            ( nearest_parent(Component, Parent), offer(Parent, Name, Offer), member(Candidate, Offer) ),
            Pool),
    sort(Pool, Sorted),
    (   Sorted = [Lowest-_|_]
    ->  findall(Lowest-Value, member(Lowest-Value, Sorted), Candidates)
    ;   Candidates = []
    ).

%!  nearest_parent(+Component, -Parent) is nondet.
%   Parent is not an ancestor of another parent.
nearest_parent(Component, Parent) :-
    parent(Component, Parent),
    \+ ( parent(Component, Other), ancestorof(Parent, Other), \+ isa(Parent, Other) ).

%!  offer(+Type, +Name, -Candidates:ordset) is det.
%   What Type hands down. Its children look past a PRIVATE attribute.
offer(Type, Name, [Priority-Value]) :-
    attribute(Type, Name, Value, Priority, Flags),
    \+ memberchk(private, Flags),
    !.
offer(Type, Name, Candidates) :-
    remembered(Type, offer(Name), inherited_attr(Type, Name), Candidates).

%!  locks(+Flags) is semidet.
%   An attribute with these flags may not be overridden.
locks([constant]).
