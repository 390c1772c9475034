/* The relations parentof, ancestorof and isa of GRAPH0. */

%!  parentof(?Parent, ?Child) is nondet.
parentof(Parent, Child) :-
    (   var(Child)
    ->  type(Parent), parent(Child, Parent)
    ;   parent(Child, Found), Found = Parent
    ).

%!  linked(?Child, ?Parent) is nondet.
%   A link was stated, whether or not it closes a cycle.
linked(Child, Parent) :- parentof(Parent, Child).
linked(Child, Parent) :- implied(Child, Parent, cycle).

%!  above(+Child, -Parent) is nondet.
%!  below(+Parent, -Child) is nondet.
%   One step of isa, stated or implied.
above(Child, Parent) :- parent(Child, Parent).
above(Child, Parent) :- implied(Child, Parent, _).

below(Parent, Child) :- type(Parent), ( parent(Child, Parent) ; implied(Child, Parent, _) ).

%!  ancestorof(?Ancestor, ?Component) is nondet.
%   One or more links lead from Component up to Ancestor, which is another. Each pair comes once.
ancestorof(Ancestor, Component) :-
    nonvar(Component), nonvar(Ancestor), !,
    Component \== Ancestor,
    is_under(Component, Ancestor).
ancestorof(Ancestor, Component) :-
    nonvar(Ancestor), !,
    type(Ancestor),
    reachable(below, [Ancestor], [_|Descendants]),
    member(Component, Descendants).
ancestorof(Ancestor, Component) :-
    ( var(Component) -> component(Component, _, _) ; true ),
    (   implied(Component, _, _)
    ->  reachable(above, [Component], [_|Ancestors])
    ;   through_parents(lineage, Component, Ancestors)
    ),
    member(Ancestor, Ancestors),
    Ancestor \== Component.

%!  is_under(+Component, +Type) is semidet.
%   Type is in the lineage of something that is one step above Component. Every anchor of a load comes here, so it reads
%   the memo itself.
is_under(Component, Type) :-
    ( parent(Component, Parent) ; implied(Component, Parent, _) ),
    ( memo(Parent, lineage, Lineage) -> true ; lineage(Parent, Lineage) ),
    memberchk(Type, Lineage),
    !.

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
    remembered(Type, lineage, reachable(above, [Type]), Lineage).

%!  through_parents(:Offer, +Component, -Items:list) is det.
%   Items are those of call(Offer, Parent, List) over all parents, each once.
through_parents(Offer, Component, Items) :- parents(Component, Parents), offered(Offer, Parents, Items).

offered(Offer, [Only], Items) :- !, call(Offer, Only, Items).
offered(Offer, Parents, Items) :- maplist(Offer, Parents, Lists), append(Lists, All), list_to_set(All, Items).

%!  parents(+Component, -Parents:list) is det.
parents(Component, Parents) :-
    ( only_parent(Component, Only) -> Parents = [Only] ; findall(Parent, parent(Component, Parent), Parents) ).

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

%!  path_up(+Component, +Type, -Path:list) is semidet.
%   Path is a shortest chain of stated links from Component to Type.
path_up(Component, Type, Path) :-
    setup_call_cleanup(trie_new(Seen), paths_up([[Component]], Type, Seen, Backwards), trie_destroy(Seen)),
    reverse(Backwards, Path).

paths_up(Trails, Type, _, [Type|Trail]) :- memberchk([Type|Trail], Trails), !.
paths_up([First|Others], Type, Seen, Found) :-
    maplist(longer_trails(Seen), [First|Others], Lists), append(Lists, Trails),
    paths_up(Trails, Type, Seen, Found).

longer_trails(Seen, [Last|Rest], Trails) :-
    findall(Parent, ( linked(Last, Parent), trie_insert(Seen, Parent) ), Parents),
    maplist(on_trail([Last|Rest]), Parents, Trails).

on_trail(Trail, Parent, [Parent|Trail]).
