/* The relations parentof, ancestorof and isa of GRAPH0. */

%!  parentof(?Parent, ?Child) is nondet.
parentof(Parent, Child) :-
    (   var(Child)
    ->  type(Parent), parent(Child, Parent)
    ;   parent(Child, Found), Found = Parent
    ).

%!  ancestorof(?Ancestor, ?Component) is nondet.
%   One or more links lead from Component up to Ancestor. Each pair comes once.
ancestorof(Ancestor, Component) :-
    nonvar(Component), nonvar(Ancestor), !,
    parent(Component, Parent),
    ( Parent == Ancestor -> true ; lineage(Parent, Lineage), memberchk(Ancestor, Lineage) ),
    !.
ancestorof(Ancestor, Component) :-
    nonvar(Ancestor), !,
    type(Ancestor),
    reachable(parentof, [Ancestor], [_|Descendants]),
    member(Component, Descendants).
ancestorof(Ancestor, Component) :-
    ( var(Component) -> component(Component, _, _) ; true ),
    through_parents(lineage, Component, Ancestors),
    member(Ancestor, Ancestors).

%!  isa(?Component, ?Type) is nondet.
%   Type is Component or one of its ancestors.
isa(Component, Type) :-
    nonvar(Component), nonvar(Type), !,
    ( Component == Type -> true ; ancestorof(Type, Component) ).
isa(Component, Type) :-
    Component = Type,
    ( var(Component) -> component(Component, _, _) ; true ).
isa(Component, Type) :-
    ancestorof(Type, Component).

%!  lineage(+Type, -Lineage:list) is det.
%   Type and its ancestors, nearest first. It is walked, not built from the parents' lineages, so that one question
%   about the foot of a long chain does not store a list for each step of it.
lineage(Type, Lineage) :-
    remembered(Type, lineage, reachable(parent, [Type]), Lineage).

%!  through_parents(:Offer, +Component, -Items:list) is det.
%   Items are those of call(Offer, Parent, List) over all parents, each once.
through_parents(Offer, Component, Items) :-
    (   only_parent(Component, Only)
    ->  call(Offer, Only, Items)
    ;   findall(Parent, parent(Component, Parent), Parents),
        maplist(Offer, Parents, Lists), append(Lists, All), list_to_set(All, Items)
    ).

only_parent(Component, Only) :-
    parent(Component, Only), !,
    \+ ( parent(Component, Other), Other \== Only ).

%!  reachable(:Step, +Starts:list, -Reached:list) is det.
%   Reached is Starts, then whatever call(Step, From, To) leads to, breadth first and each once.
reachable(Step, Starts, Reached) :-
    setup_call_cleanup(
        trie_new(Seen),
        ( findall(Start, ( member(Start, Starts), trie_insert(Seen, Start) ), Frontier),
          spread(Frontier, Step, Seen, Reached) ),
        trie_destroy(Seen)).

spread([], _, _, []).
spread([First|Others], Step, Seen, Reached) :-
    findall(To, ( member(From, [First|Others]), call(Step, From, To), trie_insert(Seen, To) ), Next),
    append([First|Others], Rest, Reached),
    spread(Next, Step, Seen, Rest).

%!  path_up(+Component, +Type, -Path:list) is det.
%   Path is a chain of links from Component to Type, which it isa.
path_up(Component, Type, Path) :-
    findall(Below-true, isa(Below, Type), Pairs),
    list_to_assoc(Pairs, Under),
    path_within(Under, Component, Type, Path).

path_within(_, Type, Type, [Type]) :- !.
path_within(Under, Component, Type, [Component|Path]) :-
    parent(Component, Parent), get_assoc(Parent, Under, _), !,
    path_within(Under, Parent, Type, Path).
