/* The operations. Each tests its preconditions and makes its change; the validators run afterwards (recheck.pl).

A precondition that does not hold throws refused(Component, Rule, Ancestor, Reason), and the caller rolls back.
*/

%!  add_component(+Component, +Role, +Type, +Level) is det.
%   ADD_NODE and ADD_ARC. A Level of `null` stands for that of Type plus one.
add_component(Component, Role, Type, Given) :-
    must_exist(Type),
    must_be_new(Component),
    ( Given == null -> level(Type, Above), Level is Above + 1 ; Level = Given ),
    must_be_formed('Level1Objects', Component, Level, Role),
    must_match_kind(Component, Role, Type),
    must_be_formed('HasTerminals', Component, Level, Role),
    create(Component, Level, Role, Type).

create(Component, Level, Role, Type) :-
    add(component(Component, Level, Role)),
    add(parent(Component, Type)),
    forall(anchor(Role, Anchor), add(anchored(Anchor, Component))).

anchor(Role, Anchor) :- terminals(Role, Terminals), member(Anchor-_, Terminals), Anchor \== null.

%!  add_isa(+Component, +Type) is det.
%   Type is a parent of Component, beside any others.
add_isa(Component, Type) :-
    must_exist(Component),
    must_exist(Type),
    must_not_be_builtin(Component),
    role(Component, Role),
    must_match_kind(Component, Role, Type),
    ( isa(Type, Component), path_up(Type, Component, Path) -> refuse_cycle([Component|Path]) ; true ),
    ( is_instance(Component), \+ axiom(Component, foreign, _) -> delete(axiom(Component, open, _)) ; true ),
    add(parent(Component, Type)).

%!  change_type(+Component, +Type) is det.
%   CHANGE_TYPE: Type is the only parent of Component.
change_type(Component, Type) :-
    add_isa(Component, Type),
    findall(Old, ( linked(Component, Old), Old \== Type ), Others),
    cut_links(Component, Others).

%!  remove(+Component) is det.
%   REMOVE: Component is gone, with every arc and link that rests on it.
remove(Link) :- role(Link, isa_arc([Child-_, Parent-_])), \+ builtin(_, Link), !, remove_link(Child, Parent).
remove(Component) :-
    must_exist(Component),
    must_not_be_builtin(Component),
    forall(parentof(Component, Child), refuse_orphan(Component, Child)),
    remove_all([Component]).

%!  remove_link(+Child, +Parent) is det.
%   One link is gone, which was not the last of Child.
remove_link(Child, Parent) :-
    must_be_linked(Child, Parent),
    must_not_be_builtin(Child),
    cut_links(Child, [Parent]),
    (   ( parent(Child, _) ; \+ exists(Child) )
    ->  true
    ;   refuse(Child, 'HasParent', Parent, [name(Parent), " is its only parent"])
    ).

cut_links(Child, Parents) :-
    findall(Link, ( member(Parent, Parents), link(Child, Parent, Link) ), Links),
    forall(member(Parent, Parents), ( delete(parent(Child, Parent)), delete(implied(Child, Parent, cycle)) )),
    remove_all(Links).

remove_all(Components) :-
    reachable(anchored, Components, Doomed),
    findall(Component-true, member(Component, Doomed), Pairs),
    list_to_assoc(Pairs, Gone),
    forall(( member(Type, Doomed), parentof(Type, Child), \+ get_assoc(Child, Gone, _) ),
           refuse_orphan(Type, Child)),
    forall(( Doomed \== [], constraint(Owner, 'AnyOf'(_, Types)), \+ get_assoc(Owner, Gone, _),
             member(Type, Types), get_assoc(Type, Gone, _) ),
           refuse(Type, 'InUse', Owner, ["an AnyOf of ", name(Owner), " lists it"])),
    forall(member(Component, Doomed), destroy(Component)).

destroy(Component) :-
    role(Component, Role),
    forall(anchor(Role, Anchor), delete(anchored(Anchor, Component))),
    ( Role = isa_arc([Child-_, Parent-_]) -> delete(link(Child, Parent, _)) ; true ),
    delete(attribute(Component, _, _, _, _)),
    delete(constraint(Component, _)),
    delete(contents(Component, _)),
    delete(origin(Component, _)),
    delete(literal(Component, _, _, _)),
    delete(axiom(Component, _, _)),
    forall(( type(Component), axiom(Owner, Kind, Names), memberchk(Component, Names) ),
           delete(axiom(Owner, Kind, Names))),
    delete(implied(Component, _, _)),
    delete(implied(_, Component, _)),
    delete(parent(Component, _)),
    delete(component(Component, _, _)).

%!  reify_link(+Child, +Parent, +Link) is det.
%   The link from Child to Parent is the component Link, at the level of Child.
reify_link(Child, Parent, Link) :- link(Child, Parent, Link), !.
reify_link(Child, Parent, Link) :-
    must_be_linked(Child, Parent),
    must_be_new(Link),
    forall(link(Child, Parent, Known), refuse(Link, 'UniqueName', null, ["that link is already named ", name(Known)])),
    level(Child, Level),
    builtin(isa, IsA),
    create(Link, Level, isa_arc([Child-from, Parent-to]), IsA),
    add(link(Child, Parent, Link)).

%!  set_attr(+Component, +Name, +Value, +Priority, +Flags) is det.
%   setAttr: the attribute replaces any of that name on Component, with its literals.
set_attr(Component, Name, Value, Priority, Flags) :-
    must_exist(Component),
    delete(attribute(Component, Name, _, _, _)),
    delete(literal(Component, Name, _, _)),
    add(attribute(Component, Name, Value, Priority, Flags)).

%!  add_constraint(+Component, +Validator) is det.
%   Validator binds Component and all its descendants.
add_constraint(Component, Validator) :-
    must_exist(Component),
    must_list_components(Validator),
    add(constraint(Component, Validator)).

% Preconditions

refuse(Component, Rule, Ancestor, Reason) :- throw(refused(Component, Rule, Ancestor, Reason)).

refuse_orphan(Type, Child) :- refuse(Type, 'HasSubtypes', null, ["it is the parent of ", name(Child)]).

refuse_cycle([Component|Path]) :-
    cycle_reason([Component|Path], Parent, Reason),
    refuse(Component, 'Acyclic', Parent, Reason).

cycle_reason([Component, Parent|Path], Parent, ["it is on the cycle ", names([Component, Parent|Path], " -> ")]).

must_exist(Component) :- exists(Component), !.
must_exist(Component) :- refuse(Component, 'UnknownComponent', null, ["it is not in the graph"]).

must_be_new(Component) :- \+ exists(Component), !.
must_be_new(Component) :- refuse(Component, 'UniqueName', null, ["the name is taken"]).

must_not_be_builtin(Component) :- \+ builtin(_, Component), !.
must_not_be_builtin(Component) :- refuse(Component, 'Level1Objects', null, ["a built-in is never removed or retyped"]).

must_be_formed(Rule, Component, Level, Role) :-
    forall(malformed(Component, Level, Role, Rule, Reason), refuse(Component, Rule, null, Reason)).

must_list_components(Validator) :-
    forall(( Validator = 'AnyOf'(_, Types), member(Type, Types) ), must_exist(Type)).

must_be_linked(Child, Parent) :-
    must_exist(Child),
    must_exist(Parent),
    (   linked(Child, Parent), ( builtin(_, Child) ; \+ role(Child, isa_arc(_)) )
    ->  true
    ;   refuse(Child, 'UnknownComponent', Parent, ["it has no link to ", name(Parent)])
    ).

%!  must_match_kind(+Component, +Role, +Type) is det.
%   The parents of a node are nodes, and those of an arc are arcs. T, IsA and links take no children.
must_match_kind(Component, Role, Type) :-
    role(Type, Above),
    (   same_kind(Role, Above)
    ->  true
    ;   kind_text(Role, Kind), kind_text(Above, Other),
        refuse(Component, 'KindMismatch', Type, ["it is ", Kind, ", so cannot be under ", name(Type), ", ", Other])
    ).

same_kind(node, node).
same_kind(arc(_), arc(_)).

kind_text(top, "which is neither node nor arc").
kind_text(node, "a node").
kind_text(arc(_), "an arc").
kind_text(isa_arc(_), "an isa arc").
